"""Read a table of case counts."""

import os
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from fitting._data.bundled import bundled_folder, catalogue, is_bundled
from fitting._data.counts import STANDARD_SERIES, Counts, standard_table
from fitting._data.options import Kind, ReadOptions
from fitting._data.stored import is_stored, read_stored
from fitting._errors import InputError, suggest

_NO_OPTIONS = ReadOptions()


def read_counts(
    source: str | os.PathLike[str] | pd.DataFrame,
    *,
    region: str | None = None,
    options: ReadOptions = _NO_OPTIONS,
    wanted: Mapping[str, Kind] | None = None,
) -> Counts:
    entry = catalogue()[str(source)] if is_bundled(source) else {}
    if isinstance(source, pd.DataFrame):
        frame = source
    else:
        path = bundled_folder() / entry["file"] if entry else Path(source)
        if is_stored(path):
            return read_stored(path)
        frame = pd.read_csv(path)
    frame = frame.rename(columns={v: k for k, v in options.columns.items()})
    frame = frame.rename(columns=lambda name: name.removeprefix("new_"))
    names = list(wanted or entry.get("series") or [name for name in STANDARD_SERIES if name in frame])
    for name in names:
        if name not in frame:
            raise InputError(f"No column '{name}'. {suggest(name, frame.columns)}")
    dated = "date" in frame
    if not dated:
        frame["date"] = pd.Timestamp("1999-12-31") + pd.to_timedelta(frame["day"], unit="D")
    if "region" not in frame:
        frame["region"] = entry.get("region", "")
    keys = [key for key in ("as_of", "region", "date") if key in frame]
    rows = frame.melt(keys, names, var_name="series").dropna().assign(days=1)
    populations = {entry["region"]: float(entry["population"])} if entry else {}
    window = tuple(entry["window"]) if "window" in entry else None
    counts = Counts(standard_table(rows), (), populations, window, dated)
    return counts if region is None else counts.select(region)
