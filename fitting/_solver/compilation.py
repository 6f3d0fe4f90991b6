"""Compile with Numba, through a disk cache that may be shared, read-only, full or damaged."""

import hashlib
import inspect
import os
import shutil
import sys
import threading
import types
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import filelock
import llvmlite.binding
import numba
import platformdirs

from fitting._files import write_atomically
from fitting._solver import arithmetic
from fitting._solver.arithmetic import OPTIONS

_LOCK_SECONDS = 120
_one_at_a_time = threading.Lock()  # Numba's cache folder is a global setting


def cache_folder() -> Path:
    return Path(os.environ.get("EPIFIT_CACHE") or platformdirs.user_cache_dir("epifit"))


@cache
def compile_function(function: Callable[..., Any], signature: str) -> Callable[..., Any]:
    module_text = inspect.getsource(sys.modules[function.__module__]) + inspect.getsource(arithmetic)
    return _compile(function.__name__ + module_text, lambda _: function, signature)


@cache
def compile_source(source: str, name: str, signature: str) -> Callable[..., Any]:
    """Compile the function `name` of generated source."""

    def load(folder: Path | None) -> Callable[..., Any]:
        path = folder / "kernel.py" if folder else None
        if path and not path.exists():
            write_atomically(path, source)
        module = types.ModuleType(f"epifit_kernel_{_digest(source.encode())}")
        sys.modules[module.__name__] = module  # Numba imports it by name when it loads from the cache
        exec(compile(source, str(path or "<kernel>"), "exec"), module.__dict__)
        return getattr(module, name)

    return _compile(source, load, signature)


def _compile(text: str, load: Callable[[Path | None], Callable[..., Any]], signature: str) -> Callable[..., Any]:
    machine = (sys.version, numba.__version__, llvmlite.binding.get_host_cpu_name(), sorted(OPTIONS["fastmath"]))
    folder = cache_folder() / _digest(repr((text, signature, machine)).encode())
    with _one_at_a_time:
        try:
            folder.parent.mkdir(parents=True, exist_ok=True)
            with filelock.FileLock(folder.with_suffix(".lock"), timeout=_LOCK_SECONDS):
                return _compile_in(folder, load, signature)
        except (OSError, RuntimeError):  # Numba raises RuntimeError when it has nowhere to write
            return numba.njit(signature, **OPTIONS)(load(None))


def _compile_in(folder: Path, load: Callable[[Path], Callable[..., Any]], signature: str) -> Callable[..., Any]:
    # Numba would run damaged machine code, so the folder is used only if it matches its checksum.
    seal = folder.with_suffix(".sha256")
    sealed = seal.read_bytes() if seal.is_file() else b""
    if folder.exists() and sealed != _checksum(folder):
        shutil.rmtree(folder)
    folder.mkdir(exist_ok=True)
    settings: Any = numba.config
    previous, settings.CACHE_DIR = settings.CACHE_DIR, str(folder)
    try:
        compiled = numba.njit(signature, cache=True, **OPTIONS)(load(folder))
    finally:
        settings.CACHE_DIR = previous
    if sealed != (checksum := _checksum(folder)):
        write_atomically(seal, checksum)
    return compiled


def _checksum(folder: Path) -> bytes:
    return _digest(b"".join(path.read_bytes() for path in sorted(folder.rglob("*")) if path.is_file())).encode()


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:24]
