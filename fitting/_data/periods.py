"""From reported counts to the periods that a likelihood can score.

A count that is late is pooled with the days that it belongs to, where the data shows which those are. One that
cannot be placed is left out. Each is judged against the scatter of its neighbours, so that noise is left alone.
"""

import datetime

import numpy as np
import pandas as pd

from fitting._data.counts import Counts
from fitting._data.grid import Cells, listing
from fitting._data.irregular import Reports, find_backlogs, find_gap_fillers, find_last_dip, find_silences, find_undone

_CONTEXT = 60  # days before the window that may still bear on it
_NOTES = {
    "undone": "a negative revision was pooled with the neighbouring count that it corrects",
    "negative": "negative values were left out",
    "silence": "zeros amid large counts were taken as late reports and pooled with the next count",
    "unreported": "zeros amid large counts were taken as missing reports and left out",
    "gap": "a large count after missing days was taken to cover them",
    "backlog": "counts far above their neighbours were taken as backlogs and left out",
    "dip": "the last counts drop too suddenly to be complete, as on a holiday, and were left out",
    "edge": "a period that begins before the window was left out",
}


def periods(
    counts: Counts, series: str, start: datetime.date | None, end: datetime.date | None, *, kind: str = "flow"
) -> tuple[pd.DataFrame, list[str]]:
    """The `date`, `days` and `value` of one region's periods inside the window, and a note on each kind of change.

    Nothing after `end` is looked at.
    """
    first, last = (bound if day is None else _day_number(day) for day, bound in ((start, -np.inf), (end, np.inf)))
    ends, days, values = _reported(counts.known_on() if "as_of" in counts.table else counts, series)
    near = (ends >= first - _CONTEXT * days) & (ends <= last)
    reports = Reports(ends[near], days[near], values[near])
    events: dict[str, Cells] = {}

    def record(event: str, rows: Cells) -> None:
        events[event] = reports.ends[rows]

    if kind == "flow":
        negatives, joined = find_undone(reports)
        record("undone", negatives)
        reports = reports.pool(joined)
    record("negative", reports.values < 0)
    reports = reports.take(reports.values >= 0)
    if kind == "flow":
        late, unreported = find_silences(reports)
        record("silence", late)
        record("unreported", unreported)
        reports = reports.take(~unreported).pool(late[~unreported])
        fillers = find_gap_fillers(reports)
        record("gap", fillers)
        reports = reports.extend_back(fillers)
        backlogs = find_backlogs(reports)
        record("backlog", backlogs)
        reports = reports.take(~backlogs)
        dip = find_last_dip(reports)
        record("dip", dip)
        reports = reports.take(~dip)
    inside = reports.ends - reports.days + 1 >= first
    record("edge", ~inside)
    reports = reports.take(inside)

    dates = reports.ends.astype("datetime64[D]").astype("datetime64[ns]")
    notes = [
        f"{series}: {_NOTES[event]} ({listing(within.astype('datetime64[D]'), 4)})."
        for event, when in events.items()
        if (within := when[when >= first]).size
    ]
    return pd.DataFrame({"date": dates, "days": reports.days, "value": reports.values}), notes


def _day_number(day: datetime.date) -> float:
    return float(np.datetime64(day, "D").astype(int))


def _reported(counts: Counts, series: str) -> tuple[Cells, Cells, Cells]:
    table = counts.table
    rows = (table["series"] == series).to_numpy()
    ends = table["date"].to_numpy()[rows].astype("datetime64[D]").astype(np.int64)
    order = np.argsort(ends, kind="stable")
    if not np.diff(ends[order]).all():
        counts.select()  # refuses several regions
    return ends[order], table["days"].to_numpy()[rows][order], table["value"].to_numpy()[rows][order]
