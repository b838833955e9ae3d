"""Runs every benchmark, each beside its peer. It takes about 45 minutes.

Run it as: python -m tests.benchmarks ARALIA_FOLDER PYTHON_WITH_PYWR PYTHON_WITH_LANDLAB [ONLY_THESE...]
"""

import subprocess
import sys

if __name__ == "__main__":
    if len(sys.argv) < 4:
        sys.exit(__doc__)
    aralia, pywr, landlab, *chosen = sys.argv[1:]
    benchmarks = {
        "commands": [],
        "aralia": [aralia],
        "many_areas": [],
        "supply_speed": [pywr],
        "many_meshes": [],
        "many_reports": [],
        "levee_coverage": [],
        "levee_speed": [],
        "many_sections": ["2"],
        "flood_speed": [landlab],
        "page_speed": [],
        "growth": [],
    }
    failed = []
    for name in chosen or benchmarks:
        print(f"\n{name}", flush=True)
        if subprocess.run([sys.executable, "-m", f"tests.benchmarks.{name}", *benchmarks[name]]).returncode:
            failed.append(name)
    sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)
