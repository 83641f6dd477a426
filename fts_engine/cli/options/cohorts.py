"""The options that name ranges of scales and compare groups."""

from collections.abc import Callable
from typing import Any

import click

from fts_engine.cli.options.values import Length


class NamedRange(click.ParamType):
    """NAME=LOW:HIGH, of which either end may be left open."""

    name = "range"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> tuple[str, Any]:
        name, _, bounds = str(value).rpartition("=")
        if not name.strip() or bounds.count(":") != 1:
            self.fail(f"{value!r} must have the form NAME=LOW:HIGH, such as alpha1=4:16", param, ctx)
        return name.strip(), tuple(Length().convert(end, param, ctx) if end else None for end in bounds.split(":"))


range_option = click.option(
    "--range",
    "ranges",
    type=NamedRange(),
    multiple=True,
    metavar="NAME=LOW:HIGH",
    help="Fit these scales under this name, as alpha1=4:16; may be repeated.",
)
compare_seed_option = click.option("--seed", type=click.IntRange(min=0), help="For --compare.  [default: drawn]")


def compare_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Adds the parameters `by` and `paired`."""
    paired = click.option("--paired", metavar="LABEL", help="The label of the subject, who has a record in each group.")
    by = click.option("--compare", "by", metavar="LABEL", help="Compare the exponents between this label's groups.")
    return by(paired(command))


def ranges_to_fit(s_range: Any, ranges: tuple[tuple[str, Any], ...]) -> Any:
    """The argument `s_range` of `fit`."""
    if s_range and ranges:
        raise click.UsageError("give --s-range or --range, not both")
    names = [name for name, _ in ranges]
    if twice := [name for name in names if names.count(name) > 1]:
        raise click.UsageError(f"--range {twice[0]} is given twice")
    return dict(ranges) or s_range


def compare_request(by: str | None, paired: str | None, seed: int | None) -> dict[str, Any]:
    """The arguments of `compare`; none if no comparison is asked for."""
    if paired is not None and by is None:
        raise click.UsageError("--paired is for --compare")
    return {} if by is None else {"by": by, "paired": paired, "seed": seed}
