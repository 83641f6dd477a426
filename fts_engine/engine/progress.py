"""A progress bar on standard error, and computing a Dask collection beneath one."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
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


def compute(collection: Collection, label: str, show: bool, *, done: int = 0, keep: bool = True) -> Collection:
    """Compute on the active scheduler, counting finished chunks from `done`. Anything eager is returned as it is.

    Without `keep` the tasks run for their effect alone, so a cluster need not redo those of a worker that it loses.
    """
    lazy: Any = collection
    if getattr(lazy, "__dask_graph__", lambda: None)() is None:
        return collection
    from dask.base import get_scheduler
    from dask.callbacks import Callback
    from dask.core import flatten

    keys = set(flatten(lazy.__dask_keys__()))
    client = getattr(get_scheduler(collections=[lazy]), "__self__", None)
    with progress_bar(label, done + len(keys), show, done) as advance:
        if hasattr(client, "persist"):
            return _compute_on_cluster(client, lazy, advance, keep)
        with Callback(posttask=lambda key, *_: advance() if key in keys else None):
            computed = lazy.compute()
        return computed if keep else collection


def _compute_on_cluster(client: Any, collection: Any, advance: Callable[[], None], keep: bool) -> Any:
    from distributed import as_completed, futures_of

    running = collection.persist(scheduler=client)  # xarray's own way keeps variables that depend on each other
    futures = futures_of(running)
    try:
        for future in as_completed(futures, loop=client.loop):
            if future.status != "finished":
                future.result()  # raises the task's error, or waits for a lost result
            if not keep:
                future.release()
            advance()
        return running.compute() if keep else collection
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
