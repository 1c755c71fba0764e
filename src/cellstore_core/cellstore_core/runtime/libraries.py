"""Optional libraries, which may be missing, or broken by the version of another."""

from __future__ import annotations

import importlib
import shlex
import sys
import sysconfig
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType

from cellstore_core.errors import CellstoreError, Code


def pip_command(*arguments: str) -> str:
    """`pip install` as this Python accepts it. It keeps a system's numpy, which ROS 2 was built against."""
    marker = Path(sysconfig.get_path("stdlib"), "EXTERNALLY-MANAGED")  # PEP 668
    managed = sys.prefix == sys.base_prefix and marker.exists()
    words = ["pip", "install", *(("--user", "--break-system-packages") if managed else ()), *arguments]
    numpy = find_spec("numpy")
    if numpy and (managed or not Path(numpy.origin or "").is_relative_to(sys.prefix)):
        words.append(f"numpy=={importlib.import_module('numpy').__version__}")
    return shlex.join(words)


def require(module: str, needed_for: str, requirement: str = "") -> ModuleType:
    """Import it, or say in one line what cures it. `requirement` is what to tell pip, if not its name."""
    name = module.partition(".")[0]
    try:
        return importlib.import_module(module)
    except Exception as error:
        if isinstance(error, ModuleNotFoundError) and error.name == name:
            message = f"{needed_for} needs {name}: {pip_command(requirement or name)}"
        else:
            cause = f"{type(error).__name__}: {error}".strip().splitlines()[0]
            cure = pip_command("--upgrade", "--force-reinstall", requirement or name)
            message = f"{needed_for} needs {name}, which is broken here ({cause}): {cure}"
        raise CellstoreError(Code.UNREACHABLE, message) from None
