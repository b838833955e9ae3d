import os
import subprocess
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path


@dataclass
class Measured:
    status: int
    seconds: float
    megabytes: float
    output: str


def measure(*arguments):
    """Run a command, and return its wall time and peak memory. Linux only."""
    with tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        process = subprocess.Popen(arguments, stdout=output, stderr=output)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        return Measured(process.returncode, seconds, usage.ru_maxrss / 1024, output.read())


def measure_together(*arguments):
    """Like `measure`, but the memory is that of the command and its workers together, looked at ten times a second."""
    with tempfile.TemporaryFile("w+") as output:
        start, peak = time.perf_counter(), 0
        process = subprocess.Popen(arguments, stdout=output, stderr=output)
        while process.poll() is None:
            with suppress(OSError):
                family = " ".join(path.read_text() for path in Path(f"/proc/{process.pid}/task").glob("*/children"))
                pages = sum(
                    int(Path(f"/proc/{pid}/statm").read_text().split()[1]) for pid in (process.pid, *family.split())
                )
                peak = max(peak, pages * os.sysconf("SC_PAGE_SIZE"))
            time.sleep(0.1)
        output.seek(0)
        return Measured(process.returncode, time.perf_counter() - start, peak / 2**20, output.read())
