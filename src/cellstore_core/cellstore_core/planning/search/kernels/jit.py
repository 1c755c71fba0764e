"""Compiles kernels with numba where it is installed, and leaves them as Python where it is not."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

try:
    import numba
except ImportError:
    COMPILED = False
else:
    COMPILED = True

F = TypeVar("F", bound=Callable[..., Any])

# Without numba's runtime there is no counting of references to arrays, which would dominate small calls.
_OPTIONS: dict[str, Any] = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def inner(function: F) -> F:
    """A function that only kernels call."""
    return cast(F, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)) if COMPILED else function


def kernel(function: F) -> F:
    """A function that Python calls. Its machine code is kept on disk, where a folder can be written."""
    if not COMPILED:
        return function
    config: Any = numba.config
    chosen = config.CACHE_DIR
    config.CACHE_DIR = _cache_folder(chosen)
    try:
        return cast(F, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:
        return cast(F, numba.njit(**_OPTIONS)(function))
    finally:
        config.CACHE_DIR = chosen


@cache
def _cache_folder(chosen: str) -> str:
    """A folder named after all the kernels' text: numba alone misses a change to a callee's file."""
    text = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    base = chosen or os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return os.path.join(base, "cellstore", f"kernels-{hashlib.sha256(text).hexdigest()[:16]}")
