"""The data sets that ship with the package."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Any

_PACKAGE = Path(__file__).resolve().parents[1]


def bundled_folder() -> Path:
    """Inside the package when installed from a wheel, and beside it in a checkout."""
    installed = _PACKAGE / "_datasets"
    return installed if (installed / "catalogue.toml").is_file() else _PACKAGE.parent / "datasets"


@cache
def catalogue() -> dict[str, dict[str, Any]]:
    return tomllib.loads((bundled_folder() / "catalogue.toml").read_text(encoding="utf-8"))


def is_bundled(name: object) -> bool:
    return isinstance(name, str) and name in catalogue()
