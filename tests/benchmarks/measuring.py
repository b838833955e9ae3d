import os
import subprocess
import tempfile
import time
from dataclasses import dataclass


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
