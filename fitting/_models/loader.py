"""Find a model file and turn it into a Model, or say what is wrong with it and where."""

import math
import os
import re
from collections.abc import Mapping
from functools import lru_cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import sympy

from fitting._errors import InputError, refuse_unknown, suggest
from fitting._models.algebra import UnusableError, substitute
from fitting._models.expressions import NAME, evaluate_constant, parse_expression
from fitting._models.model import Flow, Model, Parameter, symbol
from fitting._models.priors import parse_prior
from fitting._models.toml_file import parse_toml, read_text
from fitting._models.values import refuse_negative_start, resolve_values

FORMAT = 1
MOST = {"states": 60, "infected": 60, "parameters": 300, "initial": 60, "flows": 400}
_KEYS = ("format", "name", "doc", "states", "infected", "parameters", "initial", "flows", "fit")
_BUILTIN = files("fitting._models") / "builtin"


def builtin_names() -> list[str]:
    return sorted(file.name.removesuffix(".toml") for file in _BUILTIN.iterdir() if file.name.endswith(".toml"))


def load_model(name_or_path: str | os.PathLike[str] | Model, *, relative_to: Path | None = None) -> Model:
    """The built-in model of this name, or the model in this file."""
    if isinstance(name_or_path, Model):
        return name_or_path
    if not isinstance(name_or_path, str | os.PathLike):
        raise InputError(f"A model is a built-in name or the path of a model file, not {name_or_path!r:.60}.")
    if name_or_path in builtin_names():
        return parse_model((_BUILTIN / f"{name_or_path}.toml").read_text(encoding="utf-8"), str(name_or_path))
    path = Path(relative_to or "") / os.path.expanduser(name_or_path)  # noqa: PTH111 (pathlib's can raise)
    if re.fullmatch(r"[\w-]{0,100}", str(name_or_path)) and not path.is_file():
        choices = [*builtin_names(), *(file.name for file in Path(relative_to or "").glob(f"{name_or_path}.toml"))]
        hint = suggest(f"{name_or_path}", choices)
        raise InputError(f"'{name_or_path}' is neither a built-in model nor a file. {hint}")
    return parse_model(read_text(path), str(path))


@lru_cache(maxsize=64)
def _models_by_text(text: str) -> list[Model]:
    """A slot for the one Model of this text, wherever it is read from: symbolic work is cached by model."""
    return []


def parse_model(text: str, place: str) -> Model:
    slot = _models_by_text(text)
    if not slot:
        slot.append(_build_model(text, place))
    return slot[0]


def _build_model(text: str, place: str) -> Model:
    table = parse_toml(text, place)
    version = table.get("format", FORMAT)
    if type(version) is not int or version != FORMAT:
        remedy = "Upgrade epifit." if type(version) is int and version > FORMAT else f"Write format = {FORMAT}."
        raise InputError(f"{place} has format {version!r:.20}, and this epifit reads format {FORMAT}. {remedy}")
    if "states" not in table and ("model" in table or "data" in table):
        raise InputError(f"{place} is a run spec, not a model file. Give the model that it names.")
    refuse_unknown(table, _KEYS, place)
    states, infected = _names(table, "states", place), _names(table, "infected", place)
    refuse_unknown(infected, states, f"{place}, infected", "state")
    if "t" in states:
        raise InputError(f"{place}, states: 't' stands for time. Give this state another name.")
    parameters = _parameters(_section(table, "parameters", place), states, f"{place}, [parameters]")
    names = [*states, *parameters]
    written = _section(table, "initial", place)
    refuse_unknown(written, states, f"{place}, [initial]", "state")
    initial = {state: _start(written.get(state, 0), names, f"{place}, [initial] {state}") for state in states}
    flows = {
        name: _flow(entry, states, infected, names, f"{place}, flow '{name}'")
        for name, entry in _section(table, "flows", place).items()
    }
    if not any(flow.infection for flow in flows.values()):
        raise InputError(f"{place}, [flows]: there is no infection flow. Mark new infections with infection = true.")
    _refuse_unlisted_latency(flows, infected, place)
    model = Model(
        name=_text(table, "name", place) or "model",
        states=states,
        infected=infected,
        parameters=parameters,
        initial=initial,
        flows=flows,
        text=text,
        doc=_text(table, "doc", place),
        fit_defaults=_section(table, "fit", place),
    )
    refuse_negative_start(model, resolve_values(model, None, place)[1], place)
    return model


def _refuse_unlisted_latency(flows: Mapping[str, Flow], infected: tuple[str, ...], place: str) -> None:
    """Marking E -> I in place of S -> E, with E not listed, would give R0 = 0."""
    by_contact = {name for name, flow in flows.items() if flow.rate.has(*map(symbol, infected))}
    for name, flow in flows.items():
        if not flow.infection or name in by_contact or flow.source in (None, *infected):
            continue
        entering = [other for other in flows if flows[other].target == flow.source]
        if entering and all(other in by_contact and flows[other].source not in (None, *infected) for other in entering):
            raise InputError(
                f"{place}, flow '{name}': those in {flow.source} are infected already. "
                f"List {flow.source} under infected, and move infection = true to the flow '{entering[0]}'."
            )


def _text(table: Mapping[str, Any], key: str, place: str) -> str:
    if not isinstance(table.get(key, ""), str):
        raise InputError(f"{place}: {key} must be text in quotes, not {table[key]!r:.60}.")
    return table.get(key, "").strip()


def _section(table: Mapping[str, Any], key: str, place: str) -> dict[str, Any]:
    section = table.get(key, {})
    if not isinstance(section, dict):
        raise InputError(f"{place}: {key} must be a table: a line [{key}], then one name = value to a line.")
    _limit(section, key, place)
    return section


def _limit(entries: list[Any] | dict[str, Any], key: str, place: str) -> None:
    if len(entries) > MOST.get(key, math.inf):
        raise InputError(f"{place}: {key} may have at most {MOST[key]} entries, and has {len(entries)}.")


def _names(table: Mapping[str, Any], key: str, place: str) -> tuple[str, ...]:
    names = table.get(key)
    if not isinstance(names, list) or not names:
        example = '["S", "I", "R"]' if key == "states" else '["I"]'
        raise InputError(f"{place}: list the {key} above the first [table], as in {key} = {example}.")
    _limit(names, key, place)
    for name in names:
        _check_name(name, f"{place}, {key}")
        if names.count(name) > 1:
            raise InputError(f"{place}, {key}: '{name}' is listed twice.")
    return tuple(names)


def _check_name(name: object, place: str) -> None:
    if not (isinstance(name, str) and re.fullmatch(NAME, name) and name.isidentifier() and len(name) <= 60):
        raise InputError(f"{place}: {name!r:.70} cannot be a name. Use up to 60 letters, digits and _, a letter first.")


def _parameters(section: Mapping[str, Any], states: tuple[str, ...], place: str) -> dict[str, Parameter]:
    entries = {name: entry if isinstance(entry, dict) else {"value": entry} for name, entry in section.items()}
    values = {}
    for name, entry in entries.items():
        _check_name(name, place)
        if name in states:
            raise InputError(f"{place}: '{name}' is also a state. Rename one of them.")
        refuse_unknown(entry, ("value", "prior", "min", "max", "doc"), f"{place} {name}")
        used = re.findall(rf"(?<![\w.]){NAME}", entry["value"]) if isinstance(entry.get("value"), str) else []
        if known := [other for other in used if other in entries or other in states]:
            raise InputError(
                f"{place} {name}: a parameter is a number, and cannot use {known[0]}. Put that in the rates."
            )
        if "value" in entry:
            values[name] = evaluate_constant(entry["value"], {}, f"{place} {name}")
    return {name: _parameter(entry, values.get(name), values, f"{place} {name}") for name, entry in entries.items()}


def _parameter(entry: Mapping[str, Any], value: float | None, others: Mapping[str, float], place: str) -> Parameter:
    def bound(key: str, default: float) -> float:
        given = entry.get(key, default)
        return given if given in (-math.inf, math.inf) else evaluate_constant(given, {}, f"{place}, {key}")

    low, high = bound("min", -math.inf if value is not None and value < 0 else 0.0), bound("max", math.inf)
    if low >= high:
        raise InputError(f"{place}: min ({low:g}) must be below max ({high:g}).")
    prior = parse_prior(entry["prior"], place, others) if "prior" in entry else None
    if value is None:
        if prior is None:
            raise InputError(f"{place}: give it a value or a prior.")
        value = float(prior.quantile(0.5, low, high))
        if not math.isfinite(value):
            raise InputError(f"{place}: the prior {prior} has no weight between min ({low:g}) and max ({high:g}).")
    if not low <= value <= high:
        raise InputError(f"{place}: the value {value:g} is not between min ({low:g}) and max ({high:g}).")
    return Parameter(value, prior, low, high, _text(entry, "doc", place))


def _start(entry: Any, names: list[str], place: str) -> sympy.Expr:
    value = parse_expression(entry, [*names, "N"], place)
    if "N" not in names and value.has(symbol("N")):
        raise InputError(f"{place}: N is the sum of the states, so it cannot set one. Declare N under [parameters].")
    return value


def _flow(entry: Any, states: tuple[str, ...], infected: tuple[str, ...], names: list[str], place: str) -> Flow:
    if not isinstance(entry, dict):
        raise InputError(f'{place}: write a flow as {{ from = "I", to = "R", rate = "gamma*I" }}.')
    refuse_unknown(entry, ("from", "to", "rate", "infection"), place)
    source, target = (_text(entry, end, place) if end in entry else None for end in ("from", "to"))
    refuse_unknown([end for end in (source, target) if end is not None], states, place, "state")
    if source == target:
        raise InputError(f"{place}: give it a `from` state, a `to` state, or two different ones.")
    if "rate" not in entry:
        raise InputError(f'{place}: it has no rate. Add one, as in rate = "gamma*I".')
    infection = entry.get("infection", False)
    if not isinstance(infection, bool):
        raise InputError(f"{place}: infection must be true or false, without quotes.")
    if infection and target not in infected:
        raise InputError(f"{place}: an infection flow must go `to` an infected state ({', '.join(infected)}).")
    rate = parse_expression(entry["rate"], [*names, "N"], place)
    if "N" not in names:
        try:
            rate = substitute(rate, {symbol("N"): sympy.Add(*map(symbol, states))})
        except UnusableError as reason:
            raise InputError(f"{place}: cannot use the rate, with N as the sum of the states: {reason}.") from None
    return Flow(source, target, rate, infection)
