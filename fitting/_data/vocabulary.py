"""Compare words as people do, and say what a header means. The words themselves are in vocabulary.toml."""

import re
import tomllib
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

VOCABULARY = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))


def words(text: str) -> list[str]:
    if not text.isascii():
        text = "".join(letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))
    return re.findall(r"[^\W_]+|%", text.casefold())


def squash(text: str) -> str:
    """The text without case, accents, spacing or punctuation."""
    return "".join(words(text))


_WORD_CLASS = {word: name for name, members in VOCABULARY["words"].items() for word in members}
_ROLE = {squash(header): role for role, headers in VOCABULARY["headers"].items() for header in headers}
_RANK = {header: rank for rank, header in enumerate(_ROLE)}
_ALIAS = {squash(name): squash(names[0]) for names in VOCABULARY["places"]["aliases"] for name in names}
_KIND = {word: spellings[0] for spellings in VOCABULARY["places"]["kinds"] for word in spellings}
_NOT_A_WHOLE_COUNT = frozenset({"other", "isolated", "male", "female"})


def find_name(name: str, known: Iterable[str], *, loosely: bool = False) -> str | None:
    """The one known name that is meant, if there is one. `loosely` lets 'Batu' find 'Kota Batu'."""
    known = list(dict.fromkeys(known))
    for fold in (str, str.casefold, squash, place_key):
        target = fold(str(name))
        matches = [choice for choice in known if fold(choice) == target]
        if len(matches) == 1 and (target or fold is str):
            return matches[0]
    matches = [choice for choice in known if _kind_and_name(choice)[1] == target] if loosely and target else []
    return matches[0] if len(matches) == 1 else None


def _kind_and_name(place: str) -> tuple[str, str]:
    parts = words(place)
    kind = _KIND.get(parts[0], "") if len(parts) > 1 else ""
    name = "".join(parts[bool(kind) :])
    return kind, _ALIAS.get(name, name)


def place_key(place: str) -> str:
    """A regency and a city often share a name, so only the word for a province may be left off."""
    kind, name = _kind_and_name(place)
    return name if kind == "provinsi" else kind + name


def _spellings(place: str) -> list[str]:
    aliases = (names for names in VOCABULARY["places"]["aliases"] if squash(names[0]) == _ALIAS.get(squash(place)))
    return [place, *next(aliases, [])] if place else []


def _role_key(header: str) -> str:
    """The header itself, or else without a remark in brackets or the path of a nested record."""
    forms = (header, re.sub(r"[(\[].*", "", header, flags=re.DOTALL), re.sub(r"^(attributes|properties)\W", "", header))
    return next((key for key in map(squash, forms) if key in _ROLE), "")


def role_of(header: str) -> str | None:
    """What a column that holds no counts is for: a key of [headers]."""
    return _ROLE.get(_role_key(header))


def rank_of(header: str) -> int:
    return _RANK.get(_role_key(header), len(_RANK))


def is_summary(label: object, *, exactly: bool = False) -> bool:
    text = " ".join(words(str(label)))
    return any(
        text == start or (not exactly and text.startswith(f"{start} ")) for start in VOCABULARY["cells"]["summary"]
    )


@dataclass(frozen=True)
class Sense:
    """What the words of a header say."""

    series: str | None  # a standard series
    counts: str | None  # "new", "cumulative", or the vaguer "total"
    classes: frozenset[str]  # the keys of [words] that occur
    unknown: int  # how many words are in none

    @property
    def is_generic(self) -> bool:
        """Like 'value', 'total' or 'cases', which could head the counts of any series."""
        telling = self.classes - {"filler"}
        return (
            bool(telling) and not self.unknown and telling <= {"value", "cases", "new", "today", "total", "cumulative"}
        )


def sense_of(header: str, ignore: str = "") -> Sense:
    """`ignore` is a region whose name is not to count as unknown."""
    text = f" {' '.join(words(re.sub(r'(?<=[a-z])(?=[A-Z][a-z])', ' ', header)))} "
    for phrase, replacement in VOCABULARY["phrases"].items():
        text = text.replace(f" {phrase} ", f" {replacement} ")
    for spelling in _spellings(ignore):
        text = text.replace(f" {' '.join(words(spelling))} ", " ")
    found = [_WORD_CLASS.get(word) or _joined_classes(word) for word in text.split()]
    classes = frozenset(name for names in found for name in names.split())
    named = classes & {"recovered", "deaths", "active"} or ({"active"} if "in_care" in classes else set())
    if not named and classes & {"confirmed", "cases"}:
        named = {"confirmed"}
    series = next(iter(named)) if len(named) == 1 and classes.isdisjoint(_NOT_A_WHOLE_COUNT) else None
    counts = next((name for name in ("cumulative", "new", "total") if name in classes), None)
    if "today" in classes and counts in (None, "total"):
        counts = None if counts else "new"  # "total today" is said of both
    return Sense(series, counts, classes, found.count(""))


def _joined_classes(word: str) -> str:
    """The classes of two words written as one, like 'newcases'."""
    for cut in range(3, min(len(word) - 2, 16)):
        if word[:cut] in _WORD_CLASS and word[cut:] in _WORD_CLASS:
            return f"{_WORD_CLASS[word[:cut]]} {_WORD_CLASS[word[cut:]]}"
    return ""
