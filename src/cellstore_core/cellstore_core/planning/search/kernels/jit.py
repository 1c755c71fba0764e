"""Compiles kernels with numba where it works, and leaves them as Python where it does not."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from cellstore_core.runtime.libraries import pip_command

F = TypeVar("F", bound=Callable[..., Any])

_PUBLIC: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
# Without numba's runtime there is no counting of references to arrays, which doubles the time of
# the layered search.
_PRIVATE: dict[str, Any] = {"_nrt": False, "no_cfunc_wrapper": True}
_PRIVATE_INNER: dict[str, Any] = {"no_cpython_wrapper": True}


def _knows_private_options() -> bool:
    """They only save time, so a numba that has dropped them runs the kernels without."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return False
    return all(hasattr(CPUTargetOptions, name) for name in _PRIVATE | _PRIVATE_INNER)


try:
    import numba
except Exception as error:  # also beside a release of coverage that it does not know
    if isinstance(error, ImportError) and error.name == "numba":
        WHY_SLOW = f"without numba; `{pip_command('numba')}`"
    else:
        WHY_SLOW = f"as numba is broken ({error!r}); `{pip_command('--upgrade', 'numba', 'coverage')}`"
else:
    WHY_SLOW = ""
COMPILED = not WHY_SLOW
TUNED = COMPILED and _knows_private_options()
_OPTIONS = _PUBLIC | (_PRIVATE if TUNED else {})
_INNER_OPTIONS = _OPTIONS | (_PRIVATE_INNER if TUNED else {})


def inner(function: F) -> F:
    """A function that only kernels call."""
    return cast(F, numba.njit(**_INNER_OPTIONS)(function)) if COMPILED else function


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
