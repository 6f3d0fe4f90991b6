"""Bring every layout to one: a row for each date and region, and a column for each series."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from fitting._data.grid import Cells, check_size, labels_of
from fitting._data.options import ReadOptions
from fitting._data.regions import PLACE_ROLES
from fitting._data.table import Table, dates_among
from fitting._data.timeline import find_time_column
from fitting._data.vocabulary import find_name, role_of, sense_of

_MOST_SERIES_IN_ROWS = 50


def reshape(table: Table, region: str | None, options: ReadOptions, names: Iterable[str]) -> tuple[Table, list[str]]:
    """`names` are the series that were asked for by name."""
    names, notes = list(names), []
    dates = dates_among(table.headers)
    if len(dates) > 1:
        table = _stack(table, {table.headers[at]: [at] for at in dates}, "date", ["value"])
        notes.append("The table has a column for each date.")
    else:
        time = find_time_column(table, options)
        blocks, headers = _region_columns(table, time, region, options, names)
        if blocks:
            # The corner above the dates is free, so it often says what the table counts.
            titles = [table.headers[time], *{table.groups[at] for at, *_ in blocks.values() if len(headers) == 1}]
            table = _stack(replace(table, titles=titles + table.titles), blocks, "region", headers)
            notes.append("The table has a column for each region.")
    return _spread_series(table, options, names), notes


def _region_columns(
    table: Table, time: int, region: str | None, options: ReadOptions, names: list[str]
) -> tuple[dict[str, list[int]], list[str]]:
    """The columns of each region, and what they are to be called; nothing if the columns are not regions."""
    free = [at for at, header in enumerate(table.headers) if at != time and header and not role_of(header)]
    chosen = [header for name, header in options.columns.items() if name != "date"]
    if table.with_role(*PLACE_ROLES) or chosen or any(table.locate(name) not in (None, time) for name in names):
        return {}, []
    blocks: dict[str, list[int]] = {}
    for at in free:
        if table.groups[at] and not sense_of(table.groups[at]).classes - {"filler"}:
            blocks.setdefault(table.groups[at], []).append(at)
    below = {tuple(table.headers[at].removeprefix(group).strip() for at in block) for group, block in blocks.items()}
    if len(blocks) > 1 and len(below) == 1:
        return blocks, list(below.pop())
    numeric = [at for at in free if table.is_numeric(at)]
    labels = {at: table.headers[at].removeprefix(table.groups[at]).strip() for at in numeric}
    senses = {at: sense_of(label) for at, label in labels.items()}
    places = [
        at for at in numeric if senses[at].unknown and not senses[at].classes - {"filler"} and len(labels[at]) != 1
    ]
    asked_for = region is not None and find_name(region, labels.values()) is not None
    no_series = not any(sense.series for sense in senses.values())
    if len(set(labels.values())) == len(labels) and (
        asked_for or (no_series and len(places) > max(1, len(numeric) / 2))
    ):
        return {label: [at] for at, label in labels.items() if not senses[at].series}, ["value"]
    return {}, []


def _stack(table: Table, blocks: dict[str, list[int]], key: str, headers: list[str]) -> Table:
    """Put blocks of columns under one another, with a new column `key` that holds each block's label."""
    stacked = {at for block in blocks.values() for at in block}
    rest = [at for at in range(len(table.headers)) if at not in stacked and _may_label(table, at, key)]
    rows = len(table.lines)
    check_size(cells=rows * len(blocks) * (len(rest) + len(headers) + 1))

    def joined(parts: list[Cells]) -> Cells:
        """The dates stay in the order in which they were written."""
        return np.stack(parts, axis=1 if key == "date" else 0).ravel()

    columns = [joined([table.columns[at]] * len(blocks)) for at in rest]
    columns.append(joined([np.full(rows, label, dtype=object) for label in blocks]))
    columns += [joined([table.columns[block[at]] for block in blocks.values()]) for at in range(len(headers))]
    kept = [table.headers[at] for at in rest]
    if key == "date":  # a corner such as "Date" stands above the rows' labels
        kept = ["label" if role_of(header) == "date" else header for header in kept]
    headers = [*kept, key, *headers]
    return replace(
        table,
        headers=headers,
        columns=columns,
        lines=joined([table.lines] * len(blocks)),
        groups=[""] * len(headers),
        made={key: "the headers", "value": "the cells"},
    )


def _may_label(table: Table, position: int, key: str) -> bool:
    """Other columns of numbers, such as coordinates and row totals, are dropped."""
    if key == "region":
        return position == 0 or not sense_of(table.headers[position]).series or not table.is_numeric(position)
    return bool(role_of(table.headers[position])) or not table.is_numeric(position)


def _spread_series(table: Table, options: ReadOptions, names: list[str]) -> Table:
    """Where a column's cells name the series, give each a column of its own, blank in the others' rows."""
    senses = [sense_of(header) for header in table.headers]
    values = [at for at, sense in enumerate(senses) if sense.is_generic and table.is_numeric(at)]
    asked = [*names, *options.columns.values()]
    for position in range(len(table.headers)) if values else ():
        if table.is_numeric(position) or role_of(table.headers[position]) not in (None, "variable"):
            continue
        cells = labels_of(table.columns[position])
        labels = [label for label in dict.fromkeys(cells) if label]
        if len(labels) > _MOST_SERIES_IN_ROWS or (cells == "").mean() > 0.5:
            continue
        if any((sense_of(label).series and not sense_of(label).unknown) or label in asked for label in labels):
            check_size(cells=len(cells) * len(labels) * len(values))
            rest = [at for at in range(len(table.headers)) if at not in (position, *values)]
            headers, columns = [table.headers[at] for at in rest], [table.columns[at] for at in rest]
            for at in values:
                headers += [f"{label} {senses[at].counts or ''}".strip() for label in labels]
                columns += [np.where(cells == label, table.columns[at], "") for label in labels]
            return replace(table, headers=headers, columns=columns, groups=[""] * len(headers))
    return table
