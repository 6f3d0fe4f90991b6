"""Starting values, which may be written in terms of one another."""

from collections.abc import Collection, Mapping
from graphlib import CycleError, TopologicalSorter

import sympy

from fitting._errors import InputError
from fitting._models.algebra import UnusableError, is_larger, substitute
from fitting._models.model import symbol

_LARGEST = 5000


def resolve_initial(initial: Mapping[str, sympy.Expr], place: str, keep: Collection[str] = ()) -> dict[str, sympy.Expr]:
    """Each state's starting value in terms of parameters, and of the states in `keep`, which stand for themselves."""
    needs = {
        state: [other for other in initial if other not in keep and symbol(other) in names]
        for state, names in ((state, value.free_symbols) for state, value in initial.items())
        if state not in keep
    }
    try:
        order = list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        circle = " needs ".join(reversed(error.args[1]))
        raise InputError(f"{place}: the starting values go in a circle ({circle}). Give one a number.") from None
    resolved = {symbol(state): symbol(state) for state in keep}
    for state in order:
        try:
            resolved[symbol(state)] = substitute(initial[state], resolved)
            if is_larger(resolved[symbol(state)], _LARGEST):
                raise UnusableError(f"written out in full it has more than {_LARGEST} terms")
        except (UnusableError, RecursionError) as reason:
            raise InputError(f"{place}: cannot use the starting value of {state}: {reason}.") from None
    return {state: resolved[symbol(state)] for state in initial}
