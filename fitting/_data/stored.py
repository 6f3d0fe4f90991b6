"""The data.csv of a run folder: a stored format, read back exactly and without guessing."""

import io
from pathlib import Path

import pandas as pd

from fitting._data.counts import COLUMN_TYPES, Counts, standard_table
from fitting._data.safe_text import csv_text, restore
from fitting._errors import InputError

FORMAT = 1
_MARK = "epifit_format"


def counts_to_csv(counts: Counts) -> str:
    table = standard_table(counts.table).assign(dated=int(counts.dated))
    table.insert(0, _MARK, FORMAT)
    return csv_text(table)


def is_stored(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(40).removeprefix(b"\xef\xbb\xbf").startswith(f"{_MARK},".encode())


def counts_from_csv(content: bytes) -> Counts:
    try:
        text = content.decode("utf-8-sig")
        rows = pd.read_csv(io.StringIO(text, newline=""), dtype=str, keep_default_na=False)
        newest = max(map(int, rows[_MARK].unique()))
        if newest <= FORMAT:
            return _as_counts(rows)
    except (ValueError, KeyError, TypeError, OverflowError) as error:
        columns = ", ".join([_MARK, *COLUMN_TYPES, "dated"])
        raise InputError(
            f"This run's stored data is damaged: each row needs {columns}. Fit the original file again."
        ) from error
    raise InputError(f"This data is stored in format {newest}, and this epifit reads format {FORMAT}. Upgrade epifit.")


def _as_counts(rows: pd.DataFrame) -> Counts:
    dated = all(int(flag) for flag in rows["dated"].unique())
    for name in ("region", "series"):
        rows[name] = rows[name].map(restore)
    for name in rows.columns.intersection(["date", "as_of"]):
        rows[name] = pd.to_datetime(rows[name], format="%Y-%m-%d")
    table = standard_table(rows.assign(value=rows["value"].map(float)))
    repeated = table.drop(columns=["days", "value"]).duplicated().any()
    if repeated or table.isna().to_numpy().any() or (table["days"] < 1).any():
        raise ValueError("a row is repeated or incomplete")
    return Counts(table, notes=("Read the counts stored with an earlier run.",), dated=dated)
