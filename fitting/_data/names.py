"""Compare names as people do: regardless of case, accents, spacing and punctuation."""

import re
import unicodedata
from collections.abc import Iterable


def words(text: str) -> list[str]:
    plain = "".join(letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))
    return re.findall(r"[^\W_]+|%", plain.casefold())


def find_name(name: str, known: Iterable[str]) -> str | None:
    """The one known name that is meant, if there is one."""
    known = list(dict.fromkeys(known))
    for fold in (str, str.casefold, lambda text: "".join(words(text))):
        target = fold(str(name))
        matches = [choice for choice in known if fold(choice) == target]
        if len(matches) == 1 and (target or fold is str):
            return matches[0]
    return None
