"""epifit: from case counts to model parameters, R0, stability and forecasts.

`__all__` is the whole public interface. Each name is imported on first use, so that `epifit --help` is quick.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from fitting._errors import InputError
from fitting._version import VERSION as __version__

if _TYPE_CHECKING:
    from fitting._analysis.analyze import Analysis, analyze
    from fitting._data.frame import read_data
    from fitting._run.backtest import backtest
    from fitting._run.comparing import compare
    from fitting._run.fit import fit
    from fitting._run.forecasting import forecast
    from fitting._run.regions import fit_regions
    from fitting._run.run import Run, open_run
    from fitting._solver.simulate import simulate

_HOMES = {
    "Analysis": "_analysis.analyze",
    "Run": "_run.run",
    "analyze": "_analysis.analyze",
    "compare": "_run.comparing",
    "backtest": "_run.backtest",
    "fit": "_run.fit",
    "forecast": "_run.forecasting",
    "fit_regions": "_run.regions",
    "open_run": "_run.run",
    "read_data": "_data.frame",
    "simulate": "_solver.simulate",
}
__all__ = [
    "Analysis",
    "InputError",
    "Run",
    "__version__",
    "analyze",
    "backtest",
    "compare",
    "fit",
    "fit_regions",
    "forecast",
    "open_run",
    "read_data",
    "simulate",
]


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'fitting' has no attribute '{name}'")
    return getattr(_import_module(f"fitting.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
