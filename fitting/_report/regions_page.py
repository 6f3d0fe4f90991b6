"""The page that ranks the regions of a batch."""

from collections import Counter

import pandas as pd
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fitting._report import style
from fitting._report.pages import embed, render
from fitting._report.regions_table import ranked

_CHARTED = 60  # regions


def regions_page(table: pd.DataFrame, model: str, source: str, linked: str) -> str:
    """`linked` is the file of each run folder that the region's name opens."""
    ranking = ranked(table)
    windows = Counter(table[["start", "end"]].dropna().itertuples(index=False, name=None))
    start, end = windows.most_common(1)[0][0] if windows else (None, None)
    return render(
        "regions.html",
        model=model,
        source=source,
        linked=linked,
        start=start,
        end=end,
        total=len(table),
        ranking=ranking.to_dict("records"),
        not_converged=table[table["status"] == "not_converged"].to_dict("records"),
        failed=table[table["status"] == "failed"].to_dict("records"),
        trends=Counter(map(_trend, ranking["Rt_q025"], ranking["Rt_q975"])),
        charts=_charts(table) if ranking["Rt"].notna().any() else [],
    )


def _trend(low: float, high: float) -> str:
    return "growing" if low > 1 else "shrinking" if high < 1 else "unclear"


@style.styled()
def _charts(table: pd.DataFrame) -> list[Markup]:
    by_rt, by_persistence = (ranked(table, by).head(_CHARTED) for by in ("Rt", "persistence"))
    cut = f" The highest {_CHARTED} are shown." if len(ranked(table)) > _CHARTED else ""

    rt_chart, axes = _ranking_chart(by_rt, "Rt")
    palette = {"growing": style.ORANGE, "shrinking": style.BLUE, "unclear": style.GREY}
    colours = [palette[trend] for trend in map(_trend, by_rt["Rt_q025"], by_rt["Rt_q975"])]
    axes.axvline(1, color=style.INK, linewidth=0.8)
    axes.hlines(range(len(by_rt)), by_rt["Rt_q025"], by_rt["Rt_q975"], colors=colours)
    axes.scatter(by_rt["Rt"], range(len(by_rt)), c=colours, s=18, zorder=3)
    style.number_axis(axes.xaxis)

    persistence_chart, axes = _ranking_chart(by_persistence, "Probability of persistence")
    axes.barh(range(len(by_persistence)), by_persistence["persistence"], height=0.6, color=style.BLUE)
    axes.set_xlim(0, 1)
    style.number_axis(axes.xaxis)
    return [
        embed(
            rt_chart,
            "Regions ranked by Rt, with intervals",
            f"Median and 95% interval: orange if it is all above 1, blue if all below, grey if it includes 1.{cut}",
        ),
        embed(
            persistence_chart,
            "Regions ranked by the probability that the disease persists",
            f"The probability that the disease stays for good, if the last day's rates hold.{cut}",
        ),
    ]


def _ranking_chart(rows: pd.DataFrame, title: str) -> tuple[Figure, Axes]:
    names = [style.shorten(name, 26) for name in rows["region"]]
    size = (style.HALF[0], 0.9 + 0.19 * len(rows))
    figure, axes = style.new_chart(size, left=0.3 + 0.065 * max(map(len, names)), right=0.15, top=0.55, bottom=0.3)
    figure.suptitle(title, x=0.01, y=1 - 0.06 / size[1], ha="left", size=10, weight="bold")
    axes.set_yticks(range(len(rows)), names, color=style.INK)
    axes.set_ylim(len(rows) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0, labelsize=8)
    axes.tick_params(axis="x", labeltop=len(rows) > 10)
    axes.grid(axis="x")
    return figure, axes
