"""How long `--help` takes, and the demo with nothing compiled or cached: python -m tests.benchmarks.commands"""

import os
import shutil
import statistics
import sys
import sysconfig
import tempfile

from tests.benchmarks.measuring import measure, measure_together

PROGRAM = shutil.which("geo-risk", path=sysconfig.get_path("scripts"))


def milliseconds(*command):
    return 1000 * statistics.median(measure(*command).seconds for _ in range(21))


if __name__ == "__main__":
    ours, bare = milliseconds(PROGRAM, "--help"), milliseconds(sys.executable, "-c", "import click")
    print(f"--help: {ours:.0f} ms, which is {ours / bare:.1f} times the {bare:.0f} ms of importing click")
    with tempfile.TemporaryDirectory() as folder:
        os.environ |= {"NUMBA_CACHE_DIR": f"{folder}/numba", "MPLCONFIGDIR": f"{folder}/matplotlib"}
        done = measure_together(PROGRAM, "demo", "--out", f"{folder}/maps")
    assert done.status == 0, done.output
    print(f"The demo: {done.seconds:.0f} s, {done.megabytes:.0f} MB")
