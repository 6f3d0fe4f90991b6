"""A run, or a comparison of runs, in a few lines of plain text."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from fitting._report.findings import MISSING, stats_interval

_MOST_ROWS = 20
_LEAST_ELPD_GAP, _LEAST_AICC_GAP = 4, 2  # a smaller difference tells nothing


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


def comparison_text(table: pd.DataFrame) -> str:
    if "elpd_loo" in table:
        measure = "PSIS-LOO (a higher elpd_loo is better)"
        is_close = -table["elpd_diff"] < (2 * table["diff_se"]).clip(lower=_LEAST_ELPD_GAP)
    else:
        measure, is_close = "AICc (lower is better)", table["aicc_diff"] < _LEAST_AICC_GAP
    best, rivals = table.index[0], list(table.index[1:][is_close.iloc[1:]])
    verdict = f"The data do not separate {best} from {', '.join(rivals)}." if rivals else f"The data favour {best}."
    is_scored = table["converged"].all() and ("elpd_loo" in table or table["aicc"].notna().all())
    rows = table.reset_index().to_string(index=False, float_format="{:.1f}".format, na_rep=MISSING)
    heading = f"Ranked by {measure}, on {', '.join(table.attrs['series'])}"
    return "\n\n".join([heading, rows, verdict if is_scored else "No verdict: read the warnings."])
