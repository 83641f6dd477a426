"""Says how the steps of two runs differ."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from fts_engine.engine.provenance.plain import STEP

Table = Mapping[str, Mapping[str, Any]]
_STRICT = (
    "Dask's names for its tasks are all that is known of those, so editing them makes another run, and so may "
    "other chunks, another scheduler or another version of a library"
)


def step_difference(old: str, new: str, tables: tuple[Table, Table]) -> str | None:
    """The earliest cause that can be told. `old` is the stored step."""
    if old == new:
        return None
    before, now = tables[0][old], tables[1][new]
    if "values" in before and "values" in now:
        return "the input data have changed"
    if "output" in before and "output" in now:
        cause = step_difference(before["of"][STEP], now["of"][STEP], tables)
        return cause or f"it was the result {before['output']!r}, not {now['output']!r}"
    if "call" in before and before["call"] == now.get("call"):
        return _argument_difference(before["call"], before["arguments"], now["arguments"], tables)
    if "own" in before and "own" in now:
        if cause := _earlier_difference(before["after"], now["after"], tables):
            return cause
        return f"it holds steps of your own ({', '.join(now['own'][:3])}) that differ from the store's. {_STRICT}"
    return f"it came from {_title(before, tables[0])}, not from {_title(now, tables[1])}"


def _title(step: Mapping[str, Any], table: Table) -> str:
    if "output" in step:
        return _title(table[step["of"][STEP]], table)
    return f"steps of your own ({', '.join(step['own'][:3])})" if "own" in step else step.get("call", "input data")


def _earlier_difference(before: Any, now: Any, tables: tuple[Table, Table]) -> str | None:
    pairs = zip(_steps_in(before), _steps_in(now), strict=False)
    return next((step_difference(old, new, tables) for old, new in pairs if old != new), None)


def _steps_in(value: Any) -> Iterator[str]:
    if isinstance(value, dict) and STEP in value:
        yield value[STEP]
    elif isinstance(value, dict | list):
        for each in (value[key] for key in sorted(value)) if isinstance(value, dict) else value:
            yield from _steps_in(each)


def _argument_difference(function: str, before: Any, now: Any, tables: tuple[Table, Table]) -> str:
    if cause := _earlier_difference(before, now, tables):
        return cause
    name = _first_difference(before, now)
    old, new = before.get(name), now.get(name)
    if isinstance(old, dict) and isinstance(new, dict):
        if "items" not in old or "items" not in new:
            part = _first_difference(old, new)
            return f"the {name} of {function} differs in its {'values' if part == 'digest' else part}"
        old, new = ({str(key): each for key, each in value["items"]} for value in (old, new))
        if old != new:
            before, now, name = old, new, _first_difference(old, new)
    given = (f"{name}={each[name]!r:.60}" if name in each else f"the default {name}" for each in (before, now))
    return "{} was called with {}, not {}".format(function, *given)


def _first_difference(before: Mapping[str, Any], now: Mapping[str, Any]) -> str:
    def text(values: Mapping[str, Any], name: str) -> str:
        return json.dumps(values[name], sort_keys=True) if name in values else ""

    return next(name for name in {**before, **now} if text(before, name) != text(now, name))
