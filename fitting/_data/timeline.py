"""Find the column that tells the time, and give each row its date."""

import datetime
import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fitting._data.counts import DAY_ZERO
from fitting._data.date_cells import NO_YEAR, ORDERS, DateCell, read_date, read_number_as_date, week_cell
from fitting._data.dates import Dates, add_years, repair_swaps, settle_order
from fitting._data.grid import Cell, Cells, as_text, fill_down, labels_of, listing, quoted
from fitting._data.numerals import is_missing, is_number
from fitting._data.options import ReadOptions
from fitting._data.table import TIME_ROLES, Table, dates_among
from fitting._data.vocabulary import is_summary, rank_of, role_of
from fitting._errors import InputError

_COUNTER = re.compile(
    r"(?:(?:day|hari|week|minggu|pekan|[dhmtw])[ _-]?(?:ke[ -]?)?)?(-?\d{1,4})(?:[.,]0*)?", re.I | re.A
)


@dataclass(frozen=True)
class Timeline:
    kept: Cells  # which rows of the table have a date; the other fields are for those rows
    dates: Dates
    minutes: Cells
    dated: bool  # False for day or week numbers
    marks_start: bool  # the date is the first day of its period
    description: str
    notes: list[str]


def find_time_column(table: Table, options: ReadOptions) -> int:
    if "date" in options.columns:
        return table.require(options.columns["date"])
    named = sorted(table.with_role(*TIME_ROLES), key=lambda at: rank_of(table.headers[at]))
    written = [at for at in range(len(table.headers)) if _mostly(table, at, read_date)]
    written.sort(
        key=lambda at: (
            role_of(table.headers[at]) == "as_of",
            len(set(table.sample(at))) < 2,
            rank_of(table.headers[at]),
        )
    )
    choices = (
        written
        or [at for at in named if _mostly(table, at, read_number_as_date)]
        or [at for at in named if _mostly(table, at, _read_counter)]
        or ([0] if _is_run_of_serials(table) else [])
        or [at for at in named if table.sample(at)]
    )
    if not choices:
        raise InputError(
            f"No column holds dates or day numbers. Name one with --column date=HEADER. "
            f"The columns are: {listing(map(table.name, range(len(table.headers))), 12)}."
        )
    return choices[0]


def _mostly(table: Table, position: int, read: Callable[[Cell], DateCell | None]) -> bool:
    cells = table.sample(position)
    return 2 * sum(read(cell) is not None for cell in cells) > len(cells)


def _is_run_of_serials(table: Table) -> bool:
    """Whether the first column, whatever its header, holds dates as numbers."""
    return bool(dates_among(list(pd.unique(table.columns[0][:500]))))


def _read_counter(cell: Cell, days: int = 1) -> DateCell | None:
    found = _COUNTER.fullmatch(as_text(cell))
    return found and DateCell(
        dict.fromkeys(ORDERS, DAY_ZERO + datetime.timedelta(days * int(found[1]))), whole=days > 1
    )


def _read_any_date(cell: Cell) -> DateCell | None:
    return read_date(cell) or read_number_as_date(cell)


def _read_week(cell: Cell) -> DateCell | None:
    found = re.fullmatch(r"(\d{4})[-_/ ]?(\d\d?)", as_text(cell))
    return week_cell(int(found[1]), int(found[2])) if found else _read_any_date(cell)


def read_timeline(table: Table, position: int, regions: Cells, counted: list[int], options: ReadOptions) -> Timeline:
    """`counted` are the columns of counts: a row with no number in them needs no date."""
    role, cells = role_of(table.headers[position]), _with_month_and_year(table, position)
    dated = cells is not table.columns[position] or not _mostly(table, position, _read_counter)
    codes, distinct = pd.factorize(_fill_merged(cells, regions))
    if dated:
        parsed = [_read_week(cell) if role == "week" else _read_any_date(cell) for cell in distinct]
    else:
        parsed = [_read_counter(cell, 7 if role == "week" else 1) for cell in distinct]
    kept = np.array([cell is not None for cell in parsed], dtype=bool)[codes]
    notes = _account_for_undated(table, position, kept, counted)
    used, first_rows, codes = np.unique(codes[kept], return_index=True, return_inverse=True)
    found = [cell for cell in parsed if cell is not None]
    settled, order = settle_order(found, distinct[used], table.lines[kept][first_rows], options.date_order)
    dates, remarks = settled[codes], [order] if order else []
    yearless = settled < np.datetime64(f"{NO_YEAR + 1}-01-01")
    if yearless.any():
        where = (
            f"{quoted(distinct[used][yearless.argmax()])} on line {table.lines[kept][first_rows][yearless.argmax()]}"
        )
        if not yearless.all():
            raise InputError(f"Some dates have a year and some, such as {where}, have none. Give them all one.")
        if options.year is None:
            raise InputError(f"The dates have no year ({where}). Give the year of the earliest with --year.")
        dates = add_years(dates, regions[kept], options.year)
        remarks.append(f"starting in {options.year}")
    if dated and options.date_order is None:
        dates, as_written = repair_swaps(dates), dates
        if (changed := np.unique(table.lines[kept][dates != as_written])).size:
            notes.append(
                f"Day and month were swapped in some dates, as spreadsheets do (lines {listing(changed, 3)}). They "
                "were put right from the order of the rows; --date-order reads them as written."
            )
    if not dated:
        remarks.append(
            f"{'week' if role == 'week' else 'day'} numbers, with day 1 shown as {DAY_ZERO + datetime.timedelta(1)}"
        )
    start = (options.date_marks or role) == "start" and not found[0].whole
    minutes = np.array([cell.minute for cell in found])[codes]
    return Timeline(kept, dates, minutes, dated, start, ", ".join([table.name(position), *remarks]), notes)


def read_vintages(table: Table, position: int, options: ReadOptions) -> Dates:
    codes, distinct = pd.factorize(table.columns[position])
    parsed = [_read_any_date(cell) or DateCell({}) for cell in distinct]
    lines = table.lines[np.unique(codes, return_index=True)[1]]
    return settle_order(parsed, distinct, lines, options.date_order)[0][codes]


def _with_month_and_year(table: Table, position: int) -> Cells:
    """Join a date that is spread over columns for the day or week, the month and the year."""
    role, cells = role_of(table.headers[position]), table.columns[position]
    month, year = (
        next((fill_down(labels_of(table.columns[at])) for at in table.with_role(name) if at != position), None)
        for name in ("month", "year")
    )
    if _mostly(table, position, _read_any_date):
        first = next(filter(None, map(read_date, table.sample(position))), None)
        parts = [year] if first and any(date.year == NO_YEAR for date in first.dates.values()) else []
    elif role == "week":
        return cells if year is None else np.where(cells == "", "", year + "-" + labels_of(cells))
    elif role == "month":
        parts = [year]
    else:
        parts = [month, year] if month is not None else []
        if month is not None and year is not None and all(label.isdigit() for label in month[:20]):
            return np.where(cells == "", "", year + "-" + month + "-" + labels_of(cells))
    for part in parts:
        if part is not None:
            cells = np.where(cells == "", "", labels_of(cells) + "/" + part)
    return cells


def _fill_merged(cells: Cells, regions: Cells) -> Cells:
    """A date written once for all the regions below it."""
    blank = cells == ""
    if blank.mean() < 0.4:
        return cells
    filled = fill_down(cells)
    repeats = pd.DataFrame({"date": filled, "region": regions}).duplicated().to_numpy()
    return np.where(repeats | (regions == ""), cells, filled)


def _account_for_undated(table: Table, position: int, kept: Cells, counted: list[int]) -> list[str]:
    """Totals and footers are skipped. Any other row with a count and no readable date is an error."""
    if not kept.any():
        examples = table.sample(position)
        found = f"values such as {quoted(examples[0])}" if examples else "nothing"
        raise InputError(
            f"{table.name(position)} holds {found}, not dates or whole day numbers. Write dates as YYYY-MM-DD, "
            "or name another column with --column date=HEADER."
        )
    skipped, last_line = set(), table.lines[kept].max()
    for row in np.flatnonzero(~kept):
        if not any(is_number(table.columns[at][row]) for at in counted):
            continue
        cell, line = table.columns[position][row], table.lines[row]
        is_footer = line > last_line and not as_text(cell)[:1].isdigit()
        if not (
            is_missing(cell) or is_footer or any(is_summary(cells[row]) for cells in table.columns[: position + 1])
        ):
            raise InputError(
                f"Line {line}, in {table.name(position)}: {quoted(cell)} is not a date or a whole day number. "
                "Correct it, or remove the row."
            )
        skipped.add(line)
    return [f"Skipped as totals or for want of a date: line {listing(sorted(skipped))}."] if skipped else []
