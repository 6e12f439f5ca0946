"""The quickstart with nothing compiled yet, here and in an older checkout if one is given."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from harness import duration


def quickstart_times(checkout, n_runs):
    """Return the seconds of some runs that share one Numba cache, which is empty at first."""
    seconds = []
    with tempfile.TemporaryDirectory() as folder:
        settings = {"PYTHONPATH": str(checkout / "src"), "NUMBA_CACHE_DIR": folder}
        settings |= {"PYTHONDONTWRITEBYTECODE": "1", "MPLBACKEND": "Agg"}  # write to no checkout
        command = [sys.executable, checkout / "examples" / "quickstart.py"]
        for _ in range(n_runs):
            start = time.perf_counter()
            subprocess.check_output(command, cwd=folder, env={**os.environ, **settings})
            seconds.append(time.perf_counter() - start)
    return seconds


def version_of(checkout):
    return (checkout / "src/spectral_confounds/_core/_version.py").read_text().split('"')[-2]


def report(older):
    first, later = quickstart_times(Path(__file__).resolve().parents[2], 2)
    text = f"The first quickstart, which compiles, takes {first:.0f} s; the next {duration(later)}."
    if older:
        (before,) = quickstart_times(older, 1)
        text += f" The first takes {first / before:.1f}× as long as in version {version_of(older)}."
    return f"## First run\n\n{text}"


if __name__ == "__main__":
    print(report(Path(sys.argv[1]) if sys.argv[1:] else None))
