"""Adds scheduled backups to `up` and the launch files, if they are asked for."""

from __future__ import annotations

from pathlib import Path

from cellstore_core.cli.commands.backup import FEWEST_HOURS, KEEP, MOST_HOURS, MOST_KEPT
from cellstore_core.errors import InputError
from cellstore_ros.deployment import Contribution, Deployment, Option, Program

OPTIONS = (
    Option("backups", "", "a folder to keep backups of the record in, best on another disk"),
    Option("backup_every", 1.0, "hours between two backups (default: 1)"),
    Option("backup_keep", KEEP, f"how many backups stay (default: {KEEP})"),
)


def contribute(deployment: Deployment) -> Contribution:
    folder, every, keep = (deployment.options[option.name] for option in OPTIONS)
    if not folder:
        if (every, keep) != (OPTIONS[1].default, KEEP):
            raise InputError("name the folder for the backups, with --backups FOLDER")
        return Contribution()
    if deployment.drivers_only:
        raise InputError("a machine with only drivers has no record to back up")
    if not (FEWEST_HOURS <= float(every) <= MOST_HOURS and 1 <= int(keep) <= MOST_KEPT):
        raise InputError(
            f"backups are made every {FEWEST_HOURS} to {MOST_HOURS:,} hours, and 1 to {MOST_KEPT:,} are kept"
        )
    place = Path(str(folder)).expanduser().absolute()
    try:
        place.mkdir(0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{place} cannot hold backups: {error.strerror}") from None
    flags = ("--state", deployment.state, "--every", every, "--keep", keep)
    return Contribution((Program.of_command("backups", "backup", place, *flags),))
