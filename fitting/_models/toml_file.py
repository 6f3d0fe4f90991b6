"""Read the TOML of model files and run specs, however an editor saved it."""

import codecs
import os
import tomllib
from pathlib import Path
from typing import Any

from fitting._errors import InputError

LARGEST_FILE = 200_000


def read_text(path: str | os.PathLike[str]) -> str:
    try:
        with Path(path).open("rb") as file:
            content = file.read(LARGEST_FILE + 1)
    except (OSError, ValueError) as error:
        reason = "it is a folder" if os.path.isdir(path) else getattr(error, "strerror", None) or error  # noqa: PTH112
        raise InputError(f"Cannot read {path}: {reason}.") from None
    if len(content) > LARGEST_FILE:
        raise InputError(f"{path}: a model file or run spec may have at most {LARGEST_FILE:,} bytes.")
    is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    for encoding in ("utf-16",) if is_wide else ("utf-8-sig", "cp1252"):
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(f"{path} is not a text file. Save it as plain text in UTF-8.")


def parse_toml(text: str, place: str) -> dict[str, Any]:
    if len(text) > LARGEST_FILE:
        raise InputError(f"{place}: a model file or run spec may have at most {LARGEST_FILE:,} bytes.")
    if any(line.partition("=")[0].count(".") > 1000 for line in text.splitlines()):  # tomllib is quadratic in these
        raise InputError(f"{place}: its tables are nested too deeply.")
    try:
        return tomllib.loads(text.removeprefix("\ufeff"))
    except RecursionError:
        raise InputError(f"{place}: its lists or tables are nested too deeply.") from None
    except ValueError as error:
        if any(quote in text for quote in "“”‘’"):
            hint = 'Use straight quotes ("), not curly ones.'
        elif "overwrite" in str(error) or "twice" in str(error) or "Duplicate" in str(error):
            hint = "Each name may be given only once."
        else:
            hint = 'Put text and expressions in quotes ("1/14"), decimals as 0.5, and each { table } on one line.'
        raise InputError(f"{place} is not valid TOML: {error}. {hint}") from None
