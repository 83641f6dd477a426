"""The summary of a Monte Carlo study as a table, with a row for each point of its grid."""

import pandas as pd
import xarray as xr

from fts_engine.cli.printing.tables import print_table
from fts_engine.io.csv_output import STANDARD_OUTPUT, write_csv

_ERROR, _QUANTILE = "_mc_error", "quantile_"


def put_out_study(study: xr.Dataset, csv: str | None) -> None:
    """Print the table, unless the CSV goes to standard output."""
    frame = _frame(study)
    if csv is not None:
        write_csv(frame, csv)
    if csv == STANDARD_OUTPUT:
        return
    size, about = study.sizes["series"], study.attrs
    hidden = ["mean"] if frame["truth"].notna().all() else [] if frame["truth"].notna().any() else ["bias", "rmse"]
    hidden += [name + _ERROR for name in hidden] + ["n_valid"] * bool((frame["n_valid"] == size).all())
    frame = frame.drop(columns=hidden)
    for label in study["truth"].dims:
        frame[label] = [f"{value:g}" if isinstance(value, float) else value for value in frame[label]]
    title = (
        f"{about['statistic']} by {about['estimator']} on {size:,} series of {about['model']}, seed {about['seed']}; "
        "± is the Monte Carlo error"
    )
    print_table(list(map(_heading, frame.columns)), frame.itertuples(index=False), title=title, digits=4)


def _heading(column: str) -> str:
    if column.endswith(_ERROR):
        return "±"
    return f"{100 * float(column.removeprefix(_QUANTILE)):g}%" if column.startswith(_QUANTILE) else column


def _frame(study: xr.Dataset) -> pd.DataFrame:
    columns = {name: study[name] for name in ("truth", "n_valid")}
    for name in ("mean", "bias", "std", "rmse"):
        columns |= {name: study[name], name + _ERROR: study[name + _ERROR]}
    for level in study["quantile"].values:
        for suffix in ("", _ERROR):
            columns[f"{_QUANTILE}{level}{suffix}"] = study["quantiles" + suffix].sel(quantile=level, drop=True)
    return xr.Dataset(columns).reset_coords(drop=True).to_dataframe(study["truth"].dims).reset_index()
