"""Files in the fields' layouts, with made-up values. Each writer returns the path to read and the right series."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.io

import fts_engine as fts

MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
YEARS = range(1951, 1991)


def noise(shape, scale=1.0, offset=0.0, digits=2, seed=0):
    return np.round(offset + scale * np.random.default_rng(seed).normal(size=shape), digits) + 0.0


def written(name, lines):
    Path(name).write_text("\n".join(lines) + "\n", encoding="utf-8")
    return name


def said(paths, **options):
    """The series and the warnings."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        x = fts.read(paths, **options)
    return x, " ".join(str(each.message) for each in caught)


def year_rows(values, form="{:7.2f}", missing="-99.99", years=YEARS):
    size = len(form.format(0))
    cells = [[missing.rjust(size) if np.isnan(value) else form.format(value) for value in row] for row in values]
    return [str(year) + "".join(row) for year, row in zip(years, cells, strict=False)]


def monthly(scale=1.0, offset=0.0, digits=2, to_come=0, seed=0):
    values = noise((len(YEARS), 12), scale, offset, digits, seed)
    values[-1, 12 - to_come :] = np.nan
    return values


def psl():
    values = monthly(offset=26, to_come=4)
    lines = [" 1951 1990", *year_rows(values), "  -99.99", " An index", " 1981 2010 base period"]
    return written("nino.data", lines), [values.ravel()]


def gistemp():
    values = monthly(60, digits=0, to_come=6)
    values[3, 3] = -99  # a value like any other
    header = "Year " + "".join(f"{name:>5}" for name in MONTHS) + "    J-D  DJF  Year"
    lines = ["   An index in 0.01 degrees Celsius   base period: 1951-1980", ""]
    for year, row in zip(YEARS, year_rows(values, "{:5.0f}", "*****"), strict=True):
        lines += ["", header] * (year % 20 == 11)
        lines.append(f"{year} {row[4:]}{'  *******' + '***' if year == 1990 else '     10   12'}  {year}")
    return written("giss.txt", [*lines, header, "Divide by 100.", "1950 DJF is from Dec 1949"]), [values.ravel()]


def cpc():
    tables = {"ANOMALY": monthly(digits=1, to_come=3), "STANDARDIZED    DATA": monthly(digits=1, to_come=3, seed=1)}
    lines = []
    for title, values in tables.items():
        lines += ["SEA LEVEL PRESS", title, "", "YEAR   " + "   ".join(MONTHS).upper()]
        lines += year_rows(values, "{:6.1f}", "-999.9")
    return written("soi.txt", lines), [values.ravel() for values in tables.values()]


def cru():
    values, lines = monthly(0.3, digits=3, to_come=5), []
    for year, row in zip(YEARS, year_rows(values, "{:7.3f}", "-9.999"), strict=True):
        lines += [f" {row}  0.100", f" {year}" + "     57" * 12]
    return written("cru.dat", lines), [values.ravel()]


def regional():
    """The current year has blanks for its months to come, and then its first seasons."""
    values = monthly(3, 9, digits=1, to_come=7)
    rows = [f"{row}     ---    7.25   14.00    9.10    8.50" for row in year_rows(values, "{:7.1f}", "")]
    rows[-1] = rows[-1][:88] + "    4.10    7.25"
    header = "year" + "".join(f"{name.lower():>7}" for name in MONTHS) + "     win     spr     sum     aut     ann"
    return written("uk.txt", ["Areal series, starting in 1951", header, *rows]), [values.ravel()]


def days_by_months():
    days = pd.date_range("1999-01-01", "2001-12-31")
    values = pd.Series(noise(days.size, 50, 90, 0), days)
    cells = {(day.year, day.day, day.month): value for day, value in values.items()}
    lines = [
        f" {year}{day:5}" + "".join(f"{cells.get((year, day, month), -999):5.0f}" for month in range(1, 13))
        for year in (1999, 2000, 2001)
        for day in range(1, 32)
    ]
    return written("cet.dat", lines), [values]


def months_by_days():
    days = pd.date_range("1999-11-01", "2001-02-28")
    values = pd.Series(noise(days.size, 5, 40, 1), days)
    table = values.groupby([days.year.rename("Year"), days.month.rename("Month"), days.day]).first().unstack()
    return written("flow.csv", table.add_prefix("D").to_csv(na_rep="-99.9").splitlines()), [values]


def metoffice():
    values = noise((5, 48), 2, 20, 1)
    values[4, :5] = np.nan
    lines = ["Somewhere", "Estimated data is marked with a * after the value."]
    lines += [
        "   yyyy  mm   tmax    tmin      af    rain     sun",
        "              degC    degC    days      mm   hours",
    ]
    for at, row in enumerate(values.T):
        cells = "".join("    --- " if np.isnan(value) else f"{value:7.1f}{' *#'[at % 3]}" for value in row)
        lines.append(f"   {2000 + at // 12}{at % 12 + 1:4}{cells}" + "  Provisional" * (at > 44))
    return written("oxford.txt", [*lines, "Site Closed"]), values


def polar(interval=238, mode="000000000", rows=None):
    rows = noise((300, 1), 30, 800, 0) if rows is None else rows
    length = pd.Timestamp(0) + pd.Timedelta(seconds=rows.sum() / 1000 if interval == 238 else interval * len(rows))
    lines = ["[Params]", "Version=106", f"SMode={mode}", f"Length={length:%H:%M:%S}.0", f"Interval={interval}", ""]
    lines += ["[HRZones]", "190", "170", "", "[HRData]", *("\t".join(f"{v:.0f}" for v in row) for row in rows)]
    return written("run.hrm", lines), rows.T


def empatica():
    values = noise(300, 0.1, 2, 6)
    return written("EDA.csv", ["1600000000.000000", "4.000000", *(f"{value:.6f}" for value in values)]), [values]


def actiwatch():
    counts, light = noise(300, 50, 500, 0), noise(300, 5, 50, seed=1)
    rows = [f"{a:.0f} , {b:.2f}{' M' * (at % 70 == 0)}" for at, (a, b) in enumerate(zip(counts, light, strict=True))]
    header = ["Zoë", "17-Nov-2009", "07:30:00 PM", " 2 ", "10", "D0123456789", "M"]
    return written("wrist.AWD", header + rows), [counts, light]


def ghcn(flagged=()):
    """No line is there for March, and PRCP starts a month late."""
    days = pd.date_range("2000-01-01", "2000-12-31")
    frame = pd.DataFrame({"TMAX": noise(366, 80, 100, 0), "PRCP": noise(366, 9, 50, 0, 1)}, days)
    frame.loc["2000-03"] = frame.loc["2000-01", "PRCP"] = frame.loc["2000-05-05", "TMAX"] = np.nan
    lines = []
    for month, part in frame.groupby(days.month):
        for element, values in part.dropna(axis=1, how="all").items():
            cells = [
                "-9999   " if np.isnan(value) else f"{value:5.0f} {'I' if f'{day:%F}' in flagged else ' '}7"
                for day, value in values.items()
            ]
            lines.append(f"XXM000123452000{month:02}{element}" + "".join(cells) + "-9999   " * (31 - len(cells)))
    return written("station.dly", lines), frame.to_numpy().T


def rdb_site(site, days, cells):
    header = [
        f"# Site {site}",
        f"agency_cd\tsite_no\tdatetime\t{site}_00060\t{site}_00060_cd",
        "5s\t15s\t20d\t14n\t10s",
    ]
    return header + [f"USGS\t0{site}\t{day:%F}\t{cell}\tA" for day, cell in zip(days, cells, strict=True)]


def rdb():
    values = noise(200, 20, 150, 0)
    values[7] = np.nan
    cells = ["Ice" if np.isnan(value) else f"{value:.0f}" for value in values]
    return written("gauge.rdb", rdb_site(11, pd.date_range("2001-01-01", periods=200), cells)), [values]


def dwd():
    values = noise(200, 3, 10, 1)
    values[9] = np.nan
    hours = pd.date_range("2001-01-30", periods=200, freq="h")
    rows = [
        f"   44;{hour:%Y%m%d%H};  3;{np.nan_to_num(v, nan=-999):6.1f};eor"
        for hour, v in zip(hours, values, strict=True)
    ]
    return written("produkt.txt", ["STATIONS_ID;MESS_DATUM;QN_9;TT_TU;eor", *rows]), [values]


def french():
    values = noise((2, 120), 4)
    values[1, :3] = np.nan
    months = pd.date_range("1990-01", periods=120, freq="MS")
    rows = [
        f"{m:%Y%m},{a:8.2f},{b:8.2f}" for m, (a, b) in zip(months, np.nan_to_num(values.T, nan=-99.99), strict=True)
    ]
    return written("factors.csv", ["This file was created by hand.", "", ",Mkt-RF,SMB", *rows, "", "Copyright"]), values


def brainvision(stem="sub"):
    counts = noise((3, 400), 200, digits=0).astype("<i2")
    counts.T.tofile(f"{stem}.eeg")
    common = ["[Common Infos]", "Codepage=UTF-8", f"DataFile={stem}.eeg"]
    marks = ["Brain Vision Data Exchange Marker File, Version 1.0", *common, "[Marker Infos]", "Mk1=New Segment,,1,1,0"]
    written(f"{stem}.vmrk", marks)
    lines = ["Brain Vision Data Exchange Header File Version 1.0", *common, f"MarkerFile={stem}.vmrk"]
    lines += ["DataFormat=BINARY", "DataOrientation=MULTIPLEXED", "NumberOfChannels=3", "SamplingInterval=4000"]
    lines += ["[Binary Infos]", "BinaryFormat=INT_16", "[Channel Infos]", "Ch1=Fz,,0.1,µV", "Ch2=Cz,,0.5,µV"]
    return written(f"{stem}.vhdr", [*lines, "Ch3=Pz,,0.002,mV"]), counts * np.array([[0.1], [0.5], [2]])


def eeglab(stem="rest", is_inside=False, **fields):
    values = noise((3, 400), 20).astype("<f4")
    places = np.array([(name,) for name in ("Fz", "Cz", "Pz")], dtype=[("labels", object)])
    eeg = {"nbchan": 3, "pnts": 400, "trials": 1, "srate": 128.0, "chanlocs": places}
    if not is_inside:
        values.T.tofile(f"{stem}.fdt")
    eeg |= {"data": values if is_inside else f"{stem}.fdt", **fields}
    scipy.io.savemat(f"{stem}.set", eeg if is_inside else {"EEG": eeg}, appendmat=False)
    return f"{stem}.set", values


def wfdb_record(stem="100"):
    counts = noise((2, 400), 200, digits=0).astype("<i2")
    counts.T.tofile(f"{stem}.dat")
    signals = [f"{stem}.dat 16 200/mV 16 0 0 0 0 {name}" for name in ("MLII", "V5")]
    return written(f"{stem}.hea", [f"{stem} 2 250 400", *signals, "# a remark"]), counts / 200


def beats(stem="100", codes=(1,) * 200):
    """Each annotation is 16 bits: its code (1 normal, 5 ventricular, 14 noise), and the samples since the last."""
    steps = noise(len(codes), 10, 200, 0).astype(int)
    steps[0] = 128  # which makes the first bytes those of a pickle
    np.array([*(np.array(codes) << 10 | steps), 0], "<u2").tofile(f"{stem}.atr")
    if not Path(f"{stem}.hea").exists():
        written(f"{stem}.hea", [f"{stem} 0 250"])
    return f"{stem}.atr", [np.diff(np.cumsum(steps)[np.array(codes) != 14]) / 250]


TEXT = [
    psl,
    gistemp,
    cpc,
    cru,
    regional,
    days_by_months,
    months_by_days,
    metoffice,
    polar,
    empatica,
    actiwatch,
    ghcn,
    rdb,
    dwd,
    french,
]
RECORDINGS = [brainvision, eeglab, wfdb_record, beats]
