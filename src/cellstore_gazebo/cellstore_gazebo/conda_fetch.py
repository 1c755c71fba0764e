"""Installs packages of conda-forge where there is no conda. Usage: conda_fetch.py PREFIX PACKAGE...

It gets py-rattler, the conda project's own installer library, with pip, and keeps neither that nor the
downloads.
"""

from __future__ import annotations

import asyncio
import importlib
import subprocess
import sys
import tempfile
from pathlib import Path

_RATTLER = "py-rattler==0.30.0"


async def _install(prefix: Path, packages: list[str], scratch: Path) -> None:
    rattler = importlib.import_module("rattler")
    gateway = rattler.Gateway(cache_dir=scratch / "index")
    records = await rattler.solve(
        ["conda-forge"], packages, gateway, virtual_packages=rattler.VirtualPackage.detect()
    )
    await rattler.install(records, prefix, cache_dir=scratch / "packages", show_progress=False)


def main(prefix: Path, packages: list[str]) -> int:
    with tempfile.TemporaryDirectory(dir=prefix.parent) as scratch:
        pip = [sys.executable, "-m", "pip", "install", "--no-input", "--only-binary", ":all:"]
        if status := subprocess.call([*pip, "--target", f"{scratch}/library", _RATTLER]):
            return status
        sys.path.insert(0, f"{scratch}/library")
        asyncio.run(_install(prefix, packages, Path(scratch)))
    return 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), sys.argv[2:]))
