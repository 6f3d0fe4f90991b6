"""Find the table in a grid: below any titles, with one header for each column."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby, pairwise

import numpy as np

from fitting._data.date_cells import read_date, read_number_as_date
from fitting._data.grid import Cell, Cells, Grid, as_text, listing, quoted
from fitting._data.numerals import is_missing, is_number
from fitting._data.vocabulary import find_name, role_of, sense_of
from fitting._errors import InputError, suggest

TIME_ROLES = ("date", "start", "day", "week", "month")
_SEARCHED_ROWS, _SEARCHED_COLUMNS, _SAMPLED = 100, 60, 60


@dataclass(frozen=True)
class Table:
    headers: list[str]
    columns: list[Cells]
    lines: Cells
    groups: list[str]  # the part of each header that comes from a row above the last
    titles: list[str]  # text that may say what is counted, the most telling first
    delimiter: str | None = None
    made: dict[str, str] = field(default_factory=dict)  # what to call the columns that reshaping made

    def sample(self, position: int) -> list[Cell]:
        """Cells from all along a column, none of them blank."""
        cells = self.columns[position]
        cells = cells[cells != ""]
        return [cell for cell in cells[:: len(cells) // _SAMPLED + 1] if not is_missing(cell)]

    def is_numeric(self, position: int) -> bool:
        cells = self.sample(position)
        return 2 * sum(map(is_number, cells)) >= max(len(cells), 1)

    def with_role(self, *roles: str) -> list[int]:
        return [position for position, header in enumerate(self.headers) if role_of(header) in roles]

    def take(self, rows: Cells) -> "Table":
        return (
            self
            if rows.all()
            else replace(self, columns=[cells[rows] for cells in self.columns], lines=self.lines[rows])
        )

    def locate(self, header: str) -> int | None:
        """The column with this header, or with this as the last row of its header."""
        last_rows = [whole.removeprefix(group).strip() for whole, group in zip(self.headers, self.groups, strict=True)]
        for names in (self.headers, last_rows):
            if (name := find_name(header, names)) is not None:
                positions = [position for position, other in enumerate(names) if other == name]
                if not all(np.array_equal(self.columns[at], self.columns[positions[0]]) for at in positions):
                    raise InputError(
                        f"Columns {listing(at + 1 for at in positions)} are all headed {quoted(name)}. "
                        f"Choose one by its number, as in --column SERIES={positions[0] + 1}."
                    )
                return positions[0]
        return None

    def require(self, header: str) -> int:
        """The column that the user named, by header or by number."""
        position = self.locate(header)
        if position is None and header.isdecimal() and len(header) < 6 and 1 <= int(header) <= len(self.headers):
            return int(header) - 1
        if position is None:
            raise InputError(f"It has no column {quoted(header)}. {suggest(header, filter(None, self.headers))}")
        return position

    def name(self, position: int) -> str:
        header = self.headers[position]
        return self.made.get(header) or (quoted(header) if header else f"column {position + 1}")


def find_table(grid: Grid) -> Table:
    top = [list(row) for row in grid.cells[:_SEARCHED_ROWS, :_SEARCHED_COLUMNS]]
    if not top:
        raise InputError("It is empty.")
    across = _row_of_dates(top)
    first, body = (across, across + 1) if across is not None else _header_rows(top)
    header_rows = [row for at, row in enumerate(grid.cells[first:body]) if at == 0 or not _is_annotation(row)]
    groups, headers = _join_headers(header_rows, grid.cells.shape[1])
    if body < len(top) and _numbers_the_columns(top[body : body + 2]):
        body += 1
    if grid.delimiter and header_rows:
        _refuse_uneven_rows(grid, body, int(grid.widths[first:body].max()))
    titles = [" ".join(map(as_text, row)) for row in reversed(top[:first])]
    return Table(headers, list(grid.cells[body:].T), grid.lines[body:], groups, [*titles, grid.name], grid.delimiter)


def _is_data(row: Sequence[Cell]) -> bool:
    return not as_text(row[0]).startswith("#") and any(is_number(cell) or read_date(cell) for cell in row if cell != "")


def _is_header(row: Sequence[Cell]) -> bool:
    """Regions may be headed by numeric codes, but a remark such as 'Date, 31 July 2021' is no header."""
    return not _is_data(row) or (
        _filled(row) > 2 and not any(map(read_date, row)) and role_of(as_text(row[0])) == "date"
    )


def _filled(row: Sequence[Cell]) -> int:
    return sum(cell != "" for cell in row)


def _is_annotation(row: Cells) -> bool:
    """A row of units, dashes or #hashtags under the header."""
    texts = [text for text in map(as_text, row) if not is_missing(text)]
    if all(text.startswith("#") for text in texts):
        return True
    senses = [sense_of(text) for text in texts]
    return len(set(texts[1:])) < 2 and not any(
        role_of(text) or sense.classes - {"filler", "value", "cases"} for text, sense in zip(texts, senses, strict=True)
    )


def dates_among(cells: Sequence[Cell]) -> list[int]:
    """The positions of the cells that are dates. Serial numbers count only in an unbroken daily or weekly run."""
    written = [position for position, cell in enumerate(cells) if read_date(cell)]
    serials = {
        at: date
        for at, cell in enumerate(cells)
        if (found := read_number_as_date(cell)) and (date := found.dates.get("dmy"))
    }
    steps = {step.days for step in np.diff(np.array(list(serials.values())))} if len(serials) > 3 else set()
    return list(serials) if steps in ({1}, {7}) and not written else written


def _row_of_dates(top: list[list[Cell]]) -> int | None:
    """The header of a table with a column per date."""
    for position, row in enumerate(top[:-1]):
        dates = dates_among(row)
        below = [later[at] for later in top[position + 1 : position + 4] for at in dates if not is_missing(later[at])]
        if len(dates) > 1 and 2 * sum(map(is_number, below)) > len(below):
            return position
    return None


def _header_rows(top: list[list[Cell]]) -> tuple[int, int]:
    """The first row of the header and the first of the data."""
    is_data = [_is_data(row) for row in top]
    if not any(is_data):
        raise InputError("It has no rows of numbers. It needs a column of dates and a column of counts.")
    names_time = [_filled(row) > 1 and any(role_of(as_text(cell)) in TIME_ROLES for cell in row) for row in top]
    for position in range(len(top)):
        if names_time[position] and _is_header(top[position]) and True in is_data[position + 1 : position + 4]:
            body = is_data.index(True, position + 1)
            if not any(names_time[position + 1 : body]):
                while _filled(top[body - 1]) == 1 and top[body - 1][0] != "":  # a section's label or a comment
                    body -= 1
                return _with_group_rows(top, position, body), body
    runs = [[at for at, _ in run] for data, run in groupby(enumerate(is_data), lambda pair: pair[1]) if data]
    body = next(run[0] for run in runs if len(run) >= min(5, max(map(len, runs))))
    return (_with_group_rows(top, body - 1, body) if body else 0), body


def _with_group_rows(top: list[list[Cell]], first: int, body: int) -> int:
    """Rows above belong to the header if it is incomplete without them, or if they say new or total."""
    while first > 0 and body - first < 3 and not _is_data(above := top[first - 1]) and _filled(above[1:]):
        _, headers = _join_headers(top[first:body], len(above))
        named = [header for header in headers if header]
        fills_a_gap = any(upper != "" and not lower for upper, lower in zip(above, headers, strict=True))
        says_counts = all(
            sense_of(as_text(cell)).counts and not sense_of(as_text(cell)).unknown for cell in above if cell != ""
        )
        if not (fills_a_gap or says_counts or len(set(named)) < len(named)):
            break
        first -= 1
    return first


def _join_headers(rows: Sequence[Sequence[Cell] | Cells], width: int) -> tuple[list[str], list[str]]:
    """A label in an upper row spreads to the right, as a merged cell does, over the columns named below it."""
    texts = [[as_text(cell) for cell in row] for row in rows] or [[""] * width]
    for upper, lower in reversed(list(pairwise(texts))):
        for at in range(1, width):
            if not upper[at] and lower[at] and lower[at - 1] and not role_of(lower[at - 1]):
                upper[at] = upper[at - 1]
    groups, headers = [], []
    for *above, last in zip(*texts, strict=True):
        parts = [part for part in dict.fromkeys([*above, last]) if part]
        keys = [part for part in parts if role_of(part) not in (None, "variable")]
        if keys and not sense_of(last).series:  # "Date" above "(dd/mm/yy)", or a title above "Date"
            parts = keys[-1:]
        groups.append(" ".join(parts[:-1]))
        headers.append(" ".join(parts))
    return groups, headers


def _numbers_the_columns(rows: list[list[Cell]]) -> bool:
    """The row (1), (2), (3) of official tables, as against data that happens to begin 1, 2, 3."""
    cells = [as_text(cell) for cell in rows[0] if cell != ""]
    counting = [cell.strip("()[]-") for cell in cells] == [str(number + 1) for number in range(len(cells))]
    return counting and len(cells) > 1 and (cells[0] != "1" or (any(map(read_date, rows[-1])) and len(rows) > 1))


def _refuse_uneven_rows(grid: Grid, body: int, width: int) -> None:
    """A row with more cells than the header has had its later values pushed into the wrong columns."""
    cells, widths = grid.cells[body:], grid.widths[body:]
    long = np.flatnonzero(widths > width)
    if not long.size:
        return
    blank_surplus = (cells[long, width:] == "").all()
    if blank_surplus and (len(set(widths[widths >= width])) == 1 or (cells[widths >= width, width - 1] != "").all()):
        return  # delimiters at the ends of lines
    last = cells[widths == width, width - 1][:_SAMPLED]
    ends_in_remarks = last.size > 0 and not any(map(is_number, last))
    for row in long:
        tail = [cell for cell in cells[row, width - 1 :] if cell != ""]
        is_remark = ends_in_remarks and tail and not any(map(is_number, tail))
        is_prose = sum(is_number(cell) or bool(read_date(cell)) for cell in cells[row, :_SEARCHED_COLUMNS]) < 2
        if not is_remark and not is_prose:
            raise InputError(
                f"The rows are uneven: the header has {width} cells but line {grid.lines[body + row]} has "
                f"{widths[row]}, so values have shifted into other columns (too long: lines "
                f"{listing(grid.lines[body + long])}). Usually a number or name holds an unquoted "
                f"{grid.delimiter!r}. Export the file again as xlsx, or with such cells in quotes."
            )
