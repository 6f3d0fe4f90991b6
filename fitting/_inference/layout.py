"""Where each setting's value lies in the table of numbers that the kernels read."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import sympy
from scipy.linalg import helmert

from fitting._inference.terms import Estimate, Setting
from fitting._inference.unknowns import Role, Unknown
from fitting._models.expressions import vectorised
from fitting._models.priors import Prior
from fitting._types import Floats, Integers

WEEKDAY_CONTRAST = Estimate(Prior("normal", (0.0, 0.5)), low=-np.inf)
_CONTRASTS_TO_DAYS = helmert(7).T  # six free numbers give seven that sum to zero, and favour no day


@dataclass(frozen=True)
class Slot:
    """The rows of one setting: the first holds from day 0, and the next from each break."""

    row: int
    breaks: tuple[int, ...] = ()

    def rows(self, days: int) -> Integers:
        return self.row + np.searchsorted(np.array(self.breaks, dtype=np.int64), np.arange(days), side="right")


class Layout:
    """Hands out rows as settings are added, then fills them in for any estimates."""

    def __init__(self) -> None:
        self.unknowns: list[Unknown] = []
        self.unknown_rows: list[int] = []
        self.weekdays: dict[str, int] = {}  # a series' row for Monday; its six contrasts lie just before it
        self._constants: list[float] = []
        self._ties: list[tuple[slice, Callable[[Floats], Floats], Integers]] = []

    def add(self, name: str, role: Role, setting: Setting) -> Slot:
        if not isinstance(setting, Estimate):
            self._constants.append(float(setting))
            return Slot(len(self._constants) - 1)
        slot = Slot(len(self._constants), setting.breaks)
        for position in range(len(setting.breaks) + 1):
            self.unknowns.append(Unknown(name, role, setting, position))
            self.unknown_rows.append(slot.row + position)
            self._constants.append(np.nan)
        return slot

    def add_tie(self, formula: sympy.Expr, slots: Mapping[str, Slot]) -> Slot:
        """A value computed from other settings. It changes whenever one of them does."""
        names = sorted(map(str, formula.free_symbols))
        slot = Slot(len(self._constants), tuple(sorted({day for name in names for day in slots[name].breaks})))
        days = [0, *slot.breaks]
        inputs = np.array([slots[name].rows(days[-1] + 1)[days] for name in names], dtype=np.int64)
        self._ties.append((slice(slot.row, slot.row + len(days)), vectorised([formula], names), inputs))
        self._constants += [np.nan] * len(days)
        return slot

    def add_weekdays(self, series: str) -> None:
        for contrast in range(6):
            self.add(f"weekday_{series}_contrast{contrast + 1}", "weekday", WEEKDAY_CONTRAST)
        self.weekdays[series] = len(self._constants)
        self._constants += [np.nan] * 7

    def table(self, estimates: Floats) -> Floats:
        table = np.empty((len(self._constants), estimates.shape[1]))
        table[:] = np.array(self._constants)[:, None]
        table[self.unknown_rows] = estimates
        for rows, formula, inputs in self._ties:
            table[rows] = formula(table[inputs])[0]
        for monday in self.weekdays.values():
            logs = _CONTRASTS_TO_DAYS @ table[monday - 6 : monday]
            effects = np.exp(logs - logs.max(axis=0))
            table[monday : monday + 7] = effects / effects.mean(axis=0)
        return table


def weekday_contrasts(effects: Floats) -> Floats:
    """The six contrasts behind seven weekday effects."""
    return _CONTRASTS_TO_DAYS.T @ np.log(effects)
