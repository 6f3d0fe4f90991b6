"""Text from a user's file stays text, in a spreadsheet and on a disk."""

import hashlib
import re
import unicodedata

import pandas as pd

# Quotes before the sign are matched too, so that `restore` undoes `defuse` exactly.
_FORMULA = re.compile(r"'*(\s*[=+\-@]|[\t\r])")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)\d")
_PLAIN_NAME = re.compile(r"[A-Z][a-z0-9]*( [A-Z][a-z0-9]*)*")
_LONGEST_STEM = 60


def defuse(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell) else cell


def restore(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def csv_text(frame: pd.DataFrame) -> str:
    """The frame as CSV, without its index."""
    safe = frame.rename(columns=defuse)
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind == "O":
            cells = [defuse(cell) for cell in frame.iloc[:, position].tolist()]
            safe.isetitem(position, pd.Series(cells, index=frame.index, dtype=object))
    # With this line end the writer quotes a cell that holds either character; the ends are then cut outside quotes.
    parts = safe.to_csv(index=False, lineterminator="\r\n").split('"')
    parts[::2] = [part.replace("\r\n", "\n") for part in parts[::2]]
    return '"'.join(parts)


def folder_name(text: str) -> str:
    """A lower-case ASCII name: 'Jawa Timur' gives 'jawa-timur'. Where that loses anything, a digest is added."""
    letters = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()
    stem = "-".join(re.findall(r"[a-z0-9]+", letters))
    if _PLAIN_NAME.fullmatch(text) and len(stem) <= _LONGEST_STEM and not _DEVICE.fullmatch(stem):
        return stem
    digest = hashlib.sha256(text.encode("utf-8", "backslashreplace")).hexdigest()[:8]
    return f"{stem[:_LONGEST_STEM] or 'region'}_{digest}"
