"""A progress bar on standard error, and computing a Dask collection beneath one."""

import contextlib
import itertools
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from fts_engine.engine.arguments import check_flag

Collection = TypeVar("Collection")
_SECONDS_BETWEEN_LOG_LINES = 30


def check_progress(progress: Any) -> bool:
    """Whether to show progress. None shows it where someone is watching: in a terminal or a notebook."""
    if progress is None:
        return "ipykernel" in sys.modules or _on_terminal()
    return check_flag("progress", progress)


@contextlib.contextmanager
def progress_bar(label: str, total: int, show: bool, done: int = 0) -> Iterator[Callable[[], None]]:
    """Yields the function to call after each step. A log file gets a line now and then in place of a bar."""
    if not show or done >= total:
        yield lambda: None
    elif _on_terminal() or "ipykernel" in sys.modules:
        from rich import console, progress

        columns = progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeRemainingColumn(True, True)
        text = progress.TextColumn("{task.description}", markup=False)
        with progress.Progress(
            text, *columns, console=console.Console(stderr=True), refresh_per_second=4, redirect_stdout=False
        ) as bar:
            task = bar.add_task(label, total=total, completed=done)
            yield lambda: bar.advance(task)
    else:
        yield _line_logger(label, total, done)


def compute(collection: Collection, label: str, show: bool) -> Collection:
    """Compute on the active scheduler, counting finished chunks. Anything eager is returned as it is."""
    lazy: Any = collection
    if getattr(lazy, "__dask_graph__", lambda: None)() is None:
        return collection
    with progress_bar(label, len(_keys(lazy)), show) as advance:
        if (client := client_for(lazy)) is None:
            return _compute_here(lazy, advance)
        running = lazy.persist(scheduler=client)  # xarray's own way keeps variables that depend on each other
        with _awaited(client, [running], advance, keep=True):
            return running.compute()


def run_all(parts: Iterable[Any], advance: Callable[[], None]) -> None:
    """Run the tasks of Dask collections for their effect alone, so a cluster need not redo those of a lost worker.

    Each part starts before the next is prepared.
    """
    first = next(parts := iter(parts))
    if (client := client_for(first)) is None:
        for part in itertools.chain([first], parts):
            _compute_here(part, advance)
    else:
        submitted = (part.persist(scheduler=client) for part in itertools.chain([first], parts))
        with _awaited(client, submitted, advance, keep=False):
            pass


def client_for(collection: Any) -> Any:
    """The `distributed.Client` that would compute it, or None."""
    from dask.base import get_scheduler

    client = getattr(get_scheduler(collections=[collection]), "__self__", None)
    return client if hasattr(client, "persist") else None


def _keys(collection: Any) -> set[Any]:
    from dask.core import flatten

    return set(flatten(collection.__dask_keys__()))


def _compute_here(collection: Any, advance: Callable[[], None]) -> Any:
    from dask.callbacks import Callback

    keys = _keys(collection)
    with Callback(posttask=lambda key, *_: advance() if key in keys else None):
        return collection.compute()


@contextlib.contextmanager
def _awaited(client: Any, running: Iterable[Any], advance: Callable[[], None], keep: bool) -> Iterator[None]:
    from distributed import as_completed, futures_of

    futures = []
    try:
        for collection in running:
            futures += futures_of(collection)
        for future in as_completed(futures, loop=client.loop):
            if future.status != "finished":
                future.result()  # raises the task's error, or waits for a lost result
            if not keep:
                future.release()
            advance()
        yield
    finally:
        for future in futures:  # the scheduler drops whatever has not started
            future.release()


def _on_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


def _line_logger(label: str, total: int, done: int) -> Callable[[], None]:
    last = time.monotonic()

    def advance() -> None:
        nonlocal done, last
        done += 1
        if done == total or time.monotonic() - last >= _SECONDS_BETWEEN_LOG_LINES:
            last = time.monotonic()
            print(f"{label}: {done}/{total} ({done / total:.0%})", file=sys.stderr, flush=True)

    return advance
