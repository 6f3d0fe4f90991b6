"""The stored posterior, and every call to ArviZ: no other module knows how 0.23 differs from 1.x.

The layout of the datasets is a stored format. Dates are ISO text, or the data's day numbers if it had no dates.
"""

import datetime
import functools
import io
import re
import tempfile
import threading
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.special import logsumexp

from fitting._data.counts import DAY_ZERO
from fitting._errors import InputError
from fitting._inference.layout import weekday_contrasts
from fitting._inference.problem import Problem
from fitting._inference.terms import WEEKDAYS
from fitting._types import Floats
from fitting._version import VERSION

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from xarray import Dataset

    from fitting._inference.fit import Fit

SUMMARY = ("mean", "sd", "mcse_mean", "ess_bulk", "ess_tail", "r_hat")
_APPROXIMATE = "normal approximation around the least-squares estimate, not MCMC"
_LOCK = threading.RLock()


class Loo(NamedTuple):
    elpd: float
    se: float
    p_loo: float
    pointwise: Floats  # (observations,)
    pareto_k: Floats


class StoredSeries(NamedTuple):
    periods: list[tuple[str | int, int]]  # the last day of each, and its length
    observed: Floats
    log_likelihood: Floats  # (observations, draws)
    chains: int


def fit_datasets(fit: "Fit", derived: Mapping[str, Floats], dated: bool = True) -> dict[str, "Dataset"]:
    """ArviZ's groups. Each of `derived` is (draws,) or (days, draws).

    A name that netCDF cannot hold is altered; the variable's attribute `setting` or `series` keeps it as written.
    """
    import xarray

    problem = fit.problem

    def dates(days: Iterable[int]) -> list:
        found = (problem.start + datetime.timedelta(int(day)) for day in days)
        return [date.isoformat() if dated else (date - DAY_ZERO).days for date in found]

    def variable(values: Floats, dimension: str = "", labels: Iterable = (), **attributes: str) -> xarray.DataArray:
        by_chain = values.T.reshape(fit.chains, -1, *values.shape[:-1])
        coordinates = {"chain": np.arange(fit.chains), "draw": np.arange(by_chain.shape[1])}
        coordinates |= {dimension: np.array(labels)} if dimension else {}
        return xarray.DataArray(by_chain, coordinates, dims=list(coordinates), attrs=attributes)

    taken, posterior = {"chain", "draw"}, {}
    settings = _settings(problem, fit.points)
    names = {setting: _claim(setting, taken) for setting in settings}
    weekday, date = _claim("weekday", taken), _claim("date", taken)
    breaks = {unknown.setting: unknown.estimate.breaks for unknown in problem.space.unknowns}
    for setting, values in settings.items():
        name = names[setting]
        if setting not in breaks:
            posterior[name] = variable(values, weekday, WEEKDAYS, setting=setting)
        elif breaks[setting]:
            starts = dates((0, *breaks[setting]))
            posterior[name] = variable(values, _claim(f"{name}_from", taken), starts, setting=setting)
        else:
            posterior[name] = variable(values[0], setting=setting)
    for name, values in derived.items():
        daily = values.ndim > 1
        posterior[_claim(name, taken)] = (
            variable(values, date, dates(range(len(values)))) if daily else variable(values)
        )

    groups: dict[str, dict] = {"posterior": posterior, "posterior_predictive": {}, "log_likelihood": {}}
    groups |= {"sample_stats": {"lp": variable(problem.log_posterior(fit.points))}}
    groups |= {"observed_data": {}, "constant_data": {}}
    taken = {"chain", "draw"}
    for series, name in [(series, _claim(series.name, taken)) for series in problem.series]:
        rows, dimension, ends = problem.slices[series.name], _claim(f"{name}_date", taken), dates(series.last)
        groups["posterior_predictive"][name] = variable(fit.replicates[rows], dimension, ends, series=series.name)
        groups["log_likelihood"][name] = variable(fit.log_likelihood[rows], dimension, ends, series=series.name)
        observed = xarray.DataArray(
            problem.observed[rows], [(dimension, np.array(ends))], attrs={"series": series.name}
        )
        groups["observed_data"][name] = observed  # dated by the last day of each period
        groups["constant_data"][_claim(f"{name}_days", taken)] = observed.copy(data=series.last - series.first + 1)
    attributes = {
        "inference_library": "epifit",
        "inference_library_version": VERSION,
        "method": fit.method,
        "draws": "MCMC: each chain is an independent ensemble" if fit.posterior else _APPROXIMATE,
    }
    return {group: xarray.Dataset(variables, attrs=attributes) for group, variables in groups.items()}


def points_from(datasets: Mapping[str, "Dataset"], problem: Problem) -> Floats:
    """The stored draws as points of the problem's unbounded space."""
    stored = {
        variable.attrs["setting"]: variable.to_numpy().reshape(variable.shape[0] * variable.shape[1], -1).T
        for variable in datasets["posterior"].data_vars.values()
        if "setting" in variable.attrs
    }
    expected = _settings(problem, problem.space.centre[:, None])
    if {name: len(rows) for name, rows in stored.items()} != {name: len(rows) for name, rows in expected.items()}:
        raise InputError("posterior.nc does not hold what this run's spec estimates. Fit the run again.")
    values = np.empty((len(problem.space), next(iter(stored.values())).shape[1]))
    for index, unknown in enumerate(problem.space.unknowns):
        if unknown.role != "weekday":
            values[index] = stored[unknown.setting][unknown.position]
    for series, monday in problem.layout.weekdays.items():
        first = problem.layout.unknown_rows.index(monday - 6)
        values[first : first + 6] = weekday_contrasts(stored[f"weekday_{series}"])
    return problem.space.unconstrain(values)


def series_from(datasets: Mapping[str, "Dataset"]) -> dict[str, StoredSeries]:
    """Each fitted series, by its name in the data."""
    days = {values.attrs["series"]: values for values in datasets["constant_data"].values()}
    found = {}
    for name, observed in datasets["observed_data"].items():
        series, scores = observed.attrs["series"], datasets["log_likelihood"][name].to_numpy()
        periods = zip(observed[observed.dims[0]].to_numpy().tolist(), days[series].to_numpy().tolist(), strict=True)
        found[series] = StoredSeries(list(periods), observed.to_numpy(), np.vstack(list(scores)).T, len(scores))
    return found


def to_netcdf_bytes(datasets: Mapping[str, "Dataset"]) -> bytes:
    """Not by xarray's `to_netcdf`: beside a Dask client, that asks the cluster for a lock, fails, and later hangs."""
    import h5netcdf
    from xarray.backends import H5NetCDFStore

    buffer, packed = io.BytesIO(), {"zlib": True, "complevel": 1, "shuffle": True}
    with h5netcdf.File(buffer, "w") as file:
        for group, dataset in datasets.items():
            # Simulated counts shrink to a quarter. The other draws hardly compress, and trying is slow.
            counts = {name: packed for name in dataset if group == "posterior_predictive" and dataset[name].size}
            dataset.dump_to_store(H5NetCDFStore(file.create_group(group), mode="w"), encoding=counts)
    return buffer.getvalue()


def from_netcdf_bytes(content: bytes) -> dict[str, "Dataset"]:
    import xarray

    try:
        with xarray.open_datatree(io.BytesIO(content), engine="h5netcdf") as tree:
            return {name: group.to_dataset().load() for name, group in tree.children.items()}
    except (OSError, ValueError, KeyError) as error:
        raise InputError("posterior.nc is damaged. Fit the run again from its spec.toml.") from error


def to_arviz(datasets: Mapping[str, "Dataset"]) -> Any:
    """InferenceData with ArviZ 0.23, and a DataTree with 1.x."""
    import xarray

    return _arviz().InferenceData(**datasets) if _is_legacy() else xarray.DataTree.from_dict(dict(datasets))


def psis(log_likelihood: Floats, efficiency: float = 1.0) -> tuple[Floats, Floats]:
    """The normalised log weights that leave each observation out, and each one's Pareto k.

    `log_likelihood` is (observations, draws). An observation that is equally likely under every draw has k = 0.
    """
    if _is_legacy():
        smooth = _arviz().psislw
        inputs = -log_likelihood
    else:
        from arviz_stats.base import array_stats

        smooth, inputs = array_stats.psislw, log_likelihood  # 1.x changes the sign itself
    weights, pareto_k = np.zeros(log_likelihood.shape), np.zeros(len(log_likelihood))
    with _quietly():
        for row, scores in enumerate(log_likelihood):
            if not np.isfinite(scores).all():
                pareto_k[row] = np.inf
            elif np.ptp(scores) > 1e-9:
                try:
                    weights[row], pareto_k[row] = smooth(inputs[row], efficiency)
                except ValueError:  # 1.x refuses a tail that is too short or all ties; 0.23 answers like this
                    weights[row], pareto_k[row] = -scores, np.inf
    return weights - logsumexp(weights, axis=1, keepdims=True), pareto_k


def loo(log_likelihood: Floats, chains: int) -> Loo:
    """PSIS leave-one-out cross-validation of (observations, draws)."""
    draws = log_likelihood.shape[1]
    with _quietly() as arviz:
        effective = float(arviz.ess(log_likelihood.sum(axis=0).reshape(chains, -1), method="mean"))
    weights, pareto_k = psis(log_likelihood, min(effective / draws, 1.0) if effective > 0 else 1.0)
    pointwise = logsumexp(weights + log_likelihood, axis=1)
    within_sample = logsumexp(log_likelihood, axis=1) - np.log(draws)
    se = float(np.sqrt(len(pointwise) * pointwise.var()))
    return Loo(float(pointwise.sum()), se, float((within_sample - pointwise).sum()), pointwise, pareto_k)


def summary_table(draws: Floats, chains: int) -> Any:
    """ArviZ's summary of (quantities, draws): a DataFrame with a row for each, and the columns of SUMMARY."""
    import xarray

    by_chain = draws.T.reshape(chains, -1, len(draws))
    data = to_arviz({"posterior": xarray.Dataset({"x": (("chain", "draw", "quantity"), by_chain)})})
    with _quietly() as arviz:
        return arviz.summary(data, round_to="none")[list(SUMMARY)]


def plot_traces(panels: Sequence["Axes"], draws: Floats, chains: int) -> None:
    """ArviZ's trace of each row of `draws`, on panels of our own so that no window opens. The caller labels them."""
    import xarray

    dataset = _numbered(draws, chains)
    data, line = to_arviz({"posterior": dataset}), {"linewidth": 0.6, "alpha": 0.75}
    with _quietly() as arviz:
        if _is_legacy():
            unseen = _unseen_panel()  # for the densities that 0.23 draws beside each trace
            grid = np.array([[unseen, panel] for panel in panels])
            arviz.plot_trace(data, axes=grid, compact=False, trace_kwargs=line, show=False)
        else:
            targets = {name: np.array(panel, dtype=object) for name, panel in zip(dataset, panels, strict=True)}
            layout = xarray.DataTree.from_dict({"plot": xarray.Dataset(targets)})
            collection = arviz.PlotCollection(dataset, layout, aes={"color": ["chain"]}, backend="matplotlib")
            visuals = {"trace": line, "title": False, "xlabel": False, "ticklabels": False}
            arviz.plot_trace(data, plot_collection=collection, visuals=visuals)


def plot_pairs(panels: Mapping[tuple[int, int], "Axes"], draws: Floats) -> None:
    """ArviZ's pair plot: panels[i, j] shows row i of `draws` against row j, for each j < i. The caller labels them."""
    dataset = _numbered(draws, 1)
    data, grid = to_arviz({"posterior": dataset}), np.empty((len(draws), len(draws)), dtype=object)
    grid[:] = unseen = _unseen_panel()
    for place, panel in panels.items():
        grid[place] = panel
    dots = {"s": 7, "alpha": 0.35}
    with _quietly() as arviz:
        if _is_legacy():
            unseen.remove = lambda: None  # 0.23 would remove it once for each empty place
            arviz.plot_pair(data, ax=grid[1:, :-1] if len(draws) > 2 else grid[1, 0], scatter_kwargs=dots, show=False)
        else:
            matrix = arviz.PlotMatrix(dataset, ["__variable__"], backend="none")
            matrix.viz["plot"].values[:], matrix.backend = grid, "matplotlib"
            visuals = {"scatter": {"size": 7, "alpha": 0.35}, "xlabel": False, "ylabel": False, "remove_axis": False}
            arviz.plot_pair(data, plot_matrix=matrix, marginal=False, visuals=visuals | {"label": False})


def _unseen_panel() -> Any:
    from matplotlib.figure import Figure

    return Figure().add_subplot()


def _numbered(draws: Floats, chains: int) -> "Dataset":
    import xarray

    variables = {f"x{index}": (("chain", "draw"), row.reshape(chains, -1)) for index, row in enumerate(draws)}
    return xarray.Dataset(variables, {"chain": np.arange(chains), "draw": np.arange(draws.shape[1] // chains)})


@contextmanager
def _quietly() -> Iterator[Any]:
    """ArviZ without its warnings, whose causes we report in our own words, and without seconds of compiling."""
    arviz = _arviz()
    with _LOCK, warnings.catch_warnings(), np.errstate(all="ignore"), ExitStack() as stack:
        warnings.simplefilter("ignore")
        if _is_legacy() and arviz.Numba.numba_flag:
            arviz.Numba.disable_numba()
            stack.callback(arviz.Numba.enable_numba)
        yield arviz


def _settings(problem: Problem, points: Floats) -> dict[str, Floats]:
    """Each estimated setting as (values, draws), with weekday effects in place of their contrasts."""
    layout, table = problem.layout, problem.table(points)
    settings = {
        unknown.setting: table[row : row + len(unknown.estimate.breaks) + 1]
        for unknown, row in zip(layout.unknowns, layout.unknown_rows, strict=True)
        if unknown.role != "weekday" and unknown.position == 0
    }
    return settings | {f"weekday_{series}": table[monday : monday + 7] for series, monday in layout.weekdays.items()}


def _claim(wanted: str, taken: set[str]) -> str:
    """A name that netCDF accepts and that is not yet taken."""
    name = re.sub(r"[^\w .-]|^\W| $", "_", wanted[:60]) or "_"
    while name in taken:
        name += "_"
    taken.add(name)
    return name


def _is_legacy() -> bool:
    return _arviz().__version__.startswith("0.")


@functools.cache
def _arviz() -> Any:
    """On import 0.23 warns of 1.x and notes that in the user's cache, which fails if it is read-only or shared."""
    import platformdirs

    with _LOCK, tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        usual = platformdirs.user_cache_dir

        def redirected(name: str | None = None, *more: Any, **options: Any) -> str:
            return scratch if name == "arviz" else usual(name, *more, **options)

        vars(platformdirs)["user_cache_dir"] = redirected
        try:
            import arviz
        finally:
            platformdirs.user_cache_dir = usual
    return arviz
