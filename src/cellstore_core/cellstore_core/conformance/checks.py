"""The conformance checks. Each one's name states its rule, and each leaves every container in a cell."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from cellstore_core.conformance.trial import NotTried, RuleViolation, Trial, require
from cellstore_core.driver.scans import checked_scans
from cellstore_core.layout.warehouse import DRIVES_VERTICAL, Coord
from cellstore_core.motion.step import Kind
from cellstore_core.protocol.bus import LegPhase


def reads_a_sensor_for_every_cell(trial: Trial) -> None:
    reading = trial.until(lambda reading: reading.enabled, "the cells to answer, with their drives enabled")
    backend, segment = trial.backend, trial.backend.setting.segment
    shape = segment.region.shape
    require(
        reading.occupied.shape == shape, f"`occupied` has the shape {reading.occupied.shape}, not {shape}"
    )
    require(reading.occupied.dtype == np.bool_, "`occupied` is not an array of bool")
    require(backend.simulated == backend.simulates(segment), "`simulated` and `simulates` disagree")
    require(not reading.faults, f"cells have faults; reset them first: {dict(reading.faults)}")
    trial.names = {at: trial.new_name() for at in sorted(trial.sensed(reading))}


def _moves_there_and_back(trial: Trial, axis: int) -> None:
    run = trial.find(axis=axis)
    trial.timed_move(run)
    trial.timed_move(run[::-1])


def reports_an_end_until_it_is_forgotten(trial: Trial) -> None:
    drive = trial.start(trial.find())
    trial.finish(drive, forget=False)
    trial.call(trial.backend.stop, drive.ticket)
    phases = {trial.phase(reading, drive) for reading in trial.watch(0.3 * drive.seconds)}
    require(phases == {LegPhase.DONE}, "a drive that was DONE did not stay so")
    trial.backend.forget(drive.ticket)
    trial.until(lambda reading: drive.ticket not in reading.progress, "a forgotten drive to be dropped")


def _stops_and_resumes(trial: Trial, backwards: bool) -> None:
    for _ in range(3):  # on a busy computer the stop may come too late
        drive = trial.midway(trial.find())
        trial.call(trial.backend.stop, drive.ticket)
        if (progress := trial.end(drive)).phase is LegPhase.STOPPED:
            require(not progress.fault, f"a mere stop was reported as a fault: {progress.fault}")
            trial.stays_still(drive.seconds, "after the drive was reported STOPPED")
            trial.recover(drive, backwards)
            return
        trial.finish(drive)
    raise RuleViolation("three drives ran to their end although they were stopped halfway")


def stops_a_drive_that_has_only_just_been_started(trial: Trial) -> None:
    drive = trial.start(trial.find())
    trial.call(trial.backend.stop, drive.ticket)
    trial.end(drive)
    trial.stays_still(drive.seconds * 1.2, "after the drive had ended")
    trial.recover(drive)


def resuming_a_finished_move_moves_nothing(trial: Trial) -> None:
    drive = trial.start(trial.find())
    trial.finish(drive)
    trial.recover(drive)


def stops_by_itself_at_the_time_limit(trial: Trial) -> None:
    timing = trial.start(trial.find())
    trial.finish(timing)
    drive = trial.start(timing.run[::-1], timeout=0.4 * timing.seconds / trial.backend.speed)
    if trial.end(drive).phase is LegPhase.DONE:
        trial.finish(drive)
        raise NotTried("it has no time limit of its own, and relies on the driver")
    trial.stays_still(drive.seconds, "after the time limit")
    trial.call(trial.backend.reset, drive.cells)
    trial.recover(drive)


def runs_two_drives_at_once(trial: Trial) -> None:
    first = trial.find()
    others = [run for run in trial.lines(2) if trial.is_inside(run) and not set(run) & set(first)]
    second = next((run for run in others if run[0] in trial.names and run[1] not in trial.names), None)
    limits = trial.layout.warehouse.motion
    if not others or limits.max_parallel == 1 or (limits.max_drives or math.inf) < 2 * DRIVES_VERTICAL:
        raise NotTried("the segment has no room or no power for two")
    if second is None:
        trial.arrange(first[0], (second := others[0])[0])
    for drive in [trial.start(first), trial.start(second)]:
        trial.finish(drive)


def runs_a_train_and_resumes_it(trial: Trial) -> None:
    if not (trial.backend.trains and (trial.backend.simulated or trial.layout.warehouse.motion.trains)):
        raise NotTried("the back end or the warehouse does not run trains")
    run = trial.find(containers=2)
    trial.timed_move(run)
    drive = trial.midway(run[::-1])
    trial.call(trial.backend.stop, drive.ticket)
    trial.end(drive)
    trial.recover(drive)


def a_new_back_end_finds_the_cells_still(trial: Trial) -> None:
    run = trial.find()
    trial.finish(trial.start(run))
    trial.restart()
    reading = trial.until(lambda reading: True, "a new back end to answer")
    require(trial.sensed(reading) == trial.names.keys(), "the sensors read differently after a restart")
    drive = trial.midway(run[::-1])
    trial.restart()
    trial.until(lambda reading: True, "a new back end to answer")
    trial.stays_still(drive.seconds, "after a new back end had reported no problem")
    trial.recover(drive)


def takes_a_container_in(trial: Trial) -> None:
    if not (cells := _port_cells(trial, "load")):
        raise NotTried("needs a load port, and for real cells --ports")
    if (at := min(cells, key=lambda at: at in trial.names)) in trial.names:
        trial.arrange()
    name = trial.new_name()
    ids, misreads = checked_scans(trial.finish(trial.start((at,), (name,), Kind.ENTER)))
    require(at not in misreads, f"the enter is DONE, but {misreads.get(at)}")
    scan = ids.get(at, name)
    require(scan == name or not trial.backend.simulated, f"{name} was scanned as {scan}")


def lets_a_container_out(trial: Trial) -> None:
    if not (cells := _port_cells(trial, "unload")):
        raise NotTried("needs an unload port, and for real cells --ports")
    if (at := max(cells, key=lambda at: at in trial.names)) not in trial.names:
        trial.arrange(at)
    trial.finish(trial.start((at,), (trial.names[at],), Kind.EXIT))


def _port_cells(trial: Trial, op: str) -> list[Coord]:
    return [at for at in trial.cells if trial.ports and trial.layout.serves(trial.layout.index(at), op)]


def hands_over_to_another_segment_and_back(trial: Trial) -> None:
    run = next((run for run in trial.lines(2) if not trial.is_inside(run)), None)
    if run is None:
        raise NotTried("the segment has no neighbour")
    trial.arrange(run[0])
    sent = trial.start(run)
    trial.finish(sent)
    drive = trial.start(run[::-1], sent.containers, timeout=4 * sent.timeout)
    trial.until(lambda reading: trial.phase(reading, drive) is LegPhase.RUNNING, "the receiver to be armed")
    phases = {trial.phase(reading, drive) for reading in trial.watch(1.2 * drive.seconds)}
    require(phases == {LegPhase.RUNNING}, "a receiver did not stay armed until its sender had handed over")
    trial.call(trial.backend.feed, drive.ticket)
    trial.finish(drive)


def never_confirms_a_move_into_an_occupied_cell(trial: Trial) -> None:
    run = trial.find()
    trial.arrange(*run)
    drive = trial.start(run)
    progress = trial.end(drive)
    require(progress.phase is LegPhase.STOPPED and progress.fault, "it was not stopped with a fault")
    trial.backend.forget(drive.ticket)
    trial.call(trial.backend.reset, drive.cells)
    trial.arrange()


def reports_a_jam_until_it_is_reset(trial: Trial) -> None:
    run = trial.find()
    trial.inject("jam", run[1])
    drive = trial.start(run)
    progress = trial.end(drive)
    require(progress.phase is LegPhase.STOPPED and progress.fault, "a jam was not reported as a fault")
    require(trial.read().faults.keys() & set(run), "no cell of the jammed run has a fault")
    trial.inject("clear")
    trial.call(trial.backend.reset, run)
    require(not trial.read().faults, "a fault was still reported after its reset")
    trial.recover(drive)


def changes_its_boot_when_the_controller_restarts(trial: Trial) -> None:
    before = trial.read().boot
    drive = trial.midway(trial.find())
    _inject_or_finish(trial, "reboot", partial(trial.finish, drive))
    trial.until(lambda reading: reading.boot != before, "`boot` to change")
    trial.stays_still(drive.seconds, "after the controller had restarted")
    trial.recover(drive)


def the_return_of_the_enable_starts_nothing(trial: Trial) -> None:
    drive = trial.midway(trial.find())
    _inject_or_finish(trial, "disable", partial(trial.finish, drive))
    trial.until(lambda reading: not reading.enabled, "`enabled` to be false")
    require(not trial.end(drive).fault, "losing the enable was reported as a fault of the drive")
    trial.inject("clear")
    trial.until(lambda reading: reading.enabled, "`enabled` to be true again")
    trial.stays_still(drive.seconds, "when the enable came back")
    trial.recover(drive)


def reports_a_problem_while_the_bus_is_down(trial: Trial) -> None:
    trial.inject("offline")
    deadline = time.monotonic() + trial.patience
    while not trial.read().problem:
        require(time.monotonic() < deadline, "no `problem` was reported")
        time.sleep(0.01)
    trial.inject("clear")
    trial.until(lambda reading: True, "the cells to answer again")
    trial.finish(trial.start(trial.find()))


def _inject_or_finish(trial: Trial, fault: str, finish: Callable[[], object]) -> None:
    try:
        trial.inject(fault)
    except NotTried:
        finish()
        raise


def _named(*checks: Callable[[Trial], None]) -> dict[str, Callable[[Trial], None]]:
    return {check.__name__.replace("_", " "): check for check in checks}


CHECKS: dict[str, Callable[[Trial], None]] = {
    # The train comes early, while real containers still stand as they were put.
    **_named(reads_a_sensor_for_every_cell, runs_a_train_and_resumes_it),
    **{
        f"moves along {'xyz'[axis]} and back": partial(_moves_there_and_back, axis=axis) for axis in (2, 1, 0)
    },
    "stops halfway and resumes": partial(_stops_and_resumes, backwards=False),
    "stops halfway and reverses": partial(_stops_and_resumes, backwards=True),
    **_named(
        reports_an_end_until_it_is_forgotten,
        stops_a_drive_that_has_only_just_been_started,
        resuming_a_finished_move_moves_nothing,
        stops_by_itself_at_the_time_limit,
        runs_two_drives_at_once,
        a_new_back_end_finds_the_cells_still,
        takes_a_container_in,
        lets_a_container_out,
        hands_over_to_another_segment_and_back,
        never_confirms_a_move_into_an_occupied_cell,
        reports_a_jam_until_it_is_reset,
        changes_its_boot_when_the_controller_restarts,
        the_return_of_the_enable_starts_nothing,
        reports_a_problem_while_the_bus_is_down,
    ),
}
