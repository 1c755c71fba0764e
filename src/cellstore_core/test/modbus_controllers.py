"""The controller in C, built and run for a test."""

import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

from cellstore_core.modbus.registers import Box

SOURCE = Path(__file__).with_name("controller.c")


def build(folder):
    compiler = shutil.which("cc")
    probe = {"input": "#include <modbus/modbus.h>", "capture_output": True, "text": True}
    if not compiler or subprocess.run([compiler, "-E", "-"], **probe).returncode:
        pytest.skip("the controller in C needs a compiler and libmodbus-dev")
    program = folder / "controller"
    subprocess.run([compiler, "-std=c11", "-Wall", "-o", program, SOURCE, "-lmodbus", "-pthread"], check=True)
    return program


class CController:
    """Takes the emulator's injections, as far as it has them."""

    def __init__(self, process, region):
        self.process, self.box = process, Box(region)
        self.port = int(process.stdout.readline())

    def tell(self, *words):
        print(*words, file=self.process.stdin, flush=True)
        assert self.process.stdout.readline() == "ok\n"

    def inject(self, injection):
        cells = [*injection.cells, *(container.at for container in injection.containers)]
        for at in cells:
            self.tell(injection.fault, self.box.number(at))
        if not cells and injection.fault != "put":
            self.tell(injection.fault)


@contextmanager
def running(program, region, options, seconds, scanner=-1, device=None):
    """`options` are those of the driver, and `seconds` the time of any transfer."""
    kind = [options.get("input_registers", 0), options.get("simulated", 0)]
    numbers = [*map(int, kind), round(seconds * 1000), scanner, *region.low, *Box(region).shape]
    command = [program, *map(str, numbers), *filter(None, [device])]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield CController(process, region)
        finally:
            process.kill()
