"""The seconds of a whole process, with an empty cache of kernels and a full one."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from report import shown, timed, write_table

PROGRAMS = {
    "examples/germany50.py": [Path(__file__).parents[1] / "examples" / "germany50.py"],
    "precompile()": ["-c", "import nx_khop; nx_khop.precompile()"],
}


def measure(name: str) -> dict[str, str]:
    row = {"program": name}
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache}
        options = {"env": environment, "check": True, "capture_output": True}
        for run in "first run", "second run":
            _, seconds = timed(
                subprocess.run, [sys.executable, *PROGRAMS[name]], **options
            )
            row[run] = f"{seconds:.1f} s"
    return row


if __name__ == "__main__":
    write_table("first_call", [shown(measure(name)) for name in PROGRAMS])
