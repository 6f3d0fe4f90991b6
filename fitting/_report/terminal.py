"""A run in a few lines of plain text."""

from collections.abc import Mapping
from typing import Any

from fitting._report.findings import stats_interval

_MOST_ROWS = 20


def terminal_summary(summary: Mapping[str, Any]) -> str:
    method = "MCMC" if summary["method"] == "mcmc" else "least squares"
    window, parameters = summary["window"], summary["parameters"]
    place = f"{summary['region']}, " if summary["region"] else ""
    days = "days " if isinstance(window["start"], int) else ""
    lines = [] if summary["converged"] else ["NOT CONVERGED: do not rely on these numbers."]
    if count := len(summary["warnings"]):
        lines.append(f"Read the {count} warning{'s' * (count > 1)} before using this result.")
    lines += [f"{place}{days}{window['start']} to {window['end']}: {summary['model']} by {method}, with 95% intervals"]
    lines += [*summary["finding"], ""]
    width = max(map(len, parameters))
    lines += [f"  {name:<{width}}  {stats_interval(stats)}" for name, stats in list(parameters.items())[:_MOST_ROWS]]
    if len(parameters) > _MOST_ROWS:
        lines.append(f"  and {len(parameters) - _MOST_ROWS} more")
    return "\n".join(lines)
