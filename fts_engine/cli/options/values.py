"""Lists of numbers and NAME=VALUE pairs, as they are typed on the command line."""

import math
import re
from typing import Any

import click

_MOST_VALUES = 100_000
_WORDS = {"true": True, "false": False, "none": None}


class NumberList(click.ParamType):
    """1,2,3 or LOW:HIGH (in steps of 1), LOW:HIGH:STEP or LOW:HIGH:xFACTOR, the last rounded if `whole`.

    With `durations` they may be lengths of time, as in 1h,6h or 10min:2h:x2. A range of them needs its step.
    """

    name = "list"

    def __init__(self, whole: bool = False, durations: bool = False) -> None:
        self.whole, self.durations = whole, durations

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> list[Any]:
        try:
            return [number for part in str(value).split(",") for number in self._expand(part)]
        except (ValueError, ArithmeticError):
            forms = "1,2,3 or 4:16 or -5:5:0.5 or 16:1024:x2" + " or 1h,6h or 1h:4D:x2" * self.durations
            self.fail(f"{value!r} is no list of numbers such as {forms}", param, ctx)

    def _expand(self, part: str) -> list[Any]:
        if self.durations and re.search(r"[^\d\s:.x+e-]", part):
            return _durations(part)
        if ":" not in part:
            return [_number(part)]
        first, last, step = part.split(":") if part.count(":") > 1 else (*part.split(":"), "1")
        low, high, size, is_factor = _number(first), _number(last), _number(step.removeprefix("x")), step[0] == "x"
        steps = math.log(high / low) / math.log(size) if is_factor else (high - low) / size
        if not 0 <= steps <= _MOST_VALUES:
            raise ValueError(part)
        places = range(math.floor(steps + 1e-9) + 1)
        if is_factor:
            return [round(low * size**place, None if self.whole else 12) for place in places]
        return [round(low + size * place, 12) for place in places]


class Length(click.ParamType):
    """A number of values, or a duration, which the methods check."""

    name = "length"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return float(value)
        except ValueError:
            if _seconds(value) is None:
                self.fail(f"{value!r} is neither a number nor a duration such as 6h", param, ctx)
            return value


class Setting(click.ParamType):
    """NAME=VALUE, where the value is a number, true, false, none or a word, or several with commas between."""

    name = "name=value"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> tuple[str, Any]:
        name, mark, text = str(value).partition("=")
        if not (name and mark and text):
            self.fail(f"{value!r} must have the form NAME=VALUE", param, ctx)
        values = [plain_value(part) for part in text.split(",")]
        return name.strip().replace("-", "_"), values if len(values) > 1 else values[0]


def plain_value(text: str) -> Any:
    try:
        return _number(text)
    except ValueError:
        return _WORDS.get(text.strip().lower(), text.strip())


def _seconds(text: str) -> float | None:
    from fts_engine.engine.inputs.time.sampling import seconds_of

    return seconds_of(text)


def _durations(part: str) -> list[str]:
    pieces = part.split(":")
    seconds = [piece if place == 2 and piece[:1] == "x" else _seconds(piece) for place, piece in enumerate(pieces)]
    if None in seconds or len(pieces) not in (1, 3):
        raise ValueError(part)
    return pieces if len(pieces) == 1 else [f"{each:f}s" for each in NumberList()._expand(":".join(map(str, seconds)))]


def _number(text: str) -> float:
    return int(text) if text.strip().lstrip("+-").isdecimal() else float(text)


s_range_option = click.option(
    "--s-range",
    type=(Length(), Length()),
    metavar="LOW HIGH",
    help="Fit these scales only, as 4 16 or 10min 2h.  [default: all]",
)
csv_option = click.option("--csv", metavar="FILE", help="Write the exponents as CSV; - is standard output.")
