"""Run the benchmarks and write docs/benchmarks.md, in about six minutes on a quiet machine.

Each bench_<name>.py prints its section of the page, its lines for the table of targets, or both.
What is not run again stays as the page has it.
"""

import argparse
import os
import re
import subprocess
import sys
import time
from importlib.metadata import version
from pathlib import Path

from harness import TARGET_MARK, markdown_table

HERE = Path(__file__).resolve().parent
PAGE = HERE.parents[1] / "docs" / "benchmarks.md"
FIRST = ("sliding", "morlet", "checks", "scaling", "dask", "quickstart")
NAMES = (*FIRST, *sorted({path.stem[6:] for path in HERE.glob("bench_*.py")} - set(FIRST)))

# What is measured, the least ratio that we accept, and the one that we hope for.
TARGETS = {
    "trials": ("Frequency sliding, 4,000 trials of 768 samples, against SciPy", 20, 25),
    "hour": ("The same, an hour at 1 kHz", 20, 25),
    "single": ("Single-trial Morlet power, against MNE-Python", 7, 10),
    "averaged": ("Averaged Morlet power", 46, 60),
    "frequency": ("Whole frequency check, against SciPy's sliding alone", 12, 15),
    "tfce": ("Threshold-free enhancement, against MNE-Python", 20, 50),
    "power_map": ("Whole power map, against MNE-Python's transforms alone", 5, 10),
    "frequency_map": ("Frequency map, against one check a channel", 2, 2.5),
    "comparison": ("`compare_spectra` on 40 × 64 spectra, against fooof's fits", 20, 30),
    "checks": ("`n_jobs=2` on the checks", 1.7, 1.9),
    "maps": ("`n_jobs=2` on the maps", 1.7, 1.9),
    "dask": (
        "Maps from files on two Dask workers, [as advised](scale.md), against one core",
        1.5,
        1.7,
    ),
    "dask_defaults": ("The same with Dask's defaults", 1.5, 1.7),
}

INTRODUCTION = """\
# Benchmarks

`python tests/benchmarks/run.py` writes this page; `--help` tells how to redo one part. It needs
Linux, the `test` extra and `pip install --pre specparam`. A ratio is the peer's time over ours in
one run, on one thread unless stated, after a warm-up, on output that is checked to agree.

{machine}

## Targets

{targets}

SciPy's sliding is batched `filtfilt`, `hilbert` and `ndimage.median_filter`; away from the ends it
agrees within 1e-6 Hz. Morlet power is that of 40 single or 200 averaged trials, 8 channels, 2,048
samples and 30 wavelets; it agrees with `tfr_array_morlet` within 0.002%. The checks and maps are
those below; Dask runs both maps on 24 files of 100 trials and 32 channels.

The cores are virtual, and a ratio varies by about a third from run to run. The misses have these
causes:

- Sliding spends half of its time on the running medians.
- The frequency check spends 41% on sliding and 31% on guarding its input. Without any guard it
  would reach about 10×. Its map must slide every channel too, which caps that ratio near 2×.
- The guards and the account are many small NumPy calls, which hold Python's lock. So checks and
  maps gain little from a second thread.
- On Dask, a fifth of a map's time stays on one core, for the account and the clusters.
- Of the first run's compiling, 70% is the model's solver. It is spread over some 25 functions.
"""


def machine():
    about = Path("/proc/cpuinfo").read_text()
    processor = next(iter(re.findall(r"model name\s*: (.*)", about)), os.uname().machine)
    vectors = " with AVX-512" if "avx512bw" in about else " with AVX2" if "avx2" in about else ""
    packages = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "numba", "mne"))
    python = sys.version.split()[0]
    return f"{processor}{vectors}, {os.cpu_count()} cores; Python {python}, {packages}."


def read_page(page):
    """Return the sections by name, and the measured cells of the targets."""
    text = page.read_text(encoding="utf-8") if page.exists() else ""
    sections = dict(re.findall(r"<!--(\w+)-->\n(.*?)\s*(?=<!--|\Z)", text, re.DOTALL))
    cells = dict(re.findall(r"^\| (.+?) \| (.+?) \|", text, re.MULTILINE))
    return sections, {name: cells[work] for name, (work, *_) in TARGETS.items() if work in cells}


def write_page(page, sections, measured):
    rows = [
        (work, measured.get(name, "not measured"), f"{least}×/{hope}×")
        for name, (work, least, hope) in TARGETS.items()
    ]
    targets = markdown_table(("Work", "Measured", "Target/hope"), rows)
    parts = [f"<!--{name}-->\n{sections[name]}\n" for name in NAMES if sections.get(name)]
    head = INTRODUCTION.format(machine=machine(), targets=targets)
    page.write_text("\n".join([head, *parts]), encoding="utf-8")


def measured_cell(name, ratios):
    """Write the range of some ratios, and mark it if the lowest misses the target."""
    ends = dict.fromkeys(f"{ratio:.1f}" for ratio in (min(ratios), max(ratios)))
    return "–".join(ends) + ("×" if round(min(ratios), 1) >= TARGETS[name][1] else "× (missed)")


def run(name, options):
    """Return a benchmark's section and target cells, from a process of its own."""
    environment = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    environment |= {"PYTHONIOENCODING": "utf-8"} | (
        {"BENCHMARKS_QUICK": "1"} if options.quick else {}
    )
    arguments = [options.older.resolve()] if name == "quickstart" and options.older else []
    command = [sys.executable, HERE / f"bench_{name}.py", *arguments]
    lines = subprocess.check_output(command, env=environment, encoding="utf-8").splitlines()
    marked = [line[1:].split() for line in lines if line.startswith(TARGET_MARK)]
    section = "\n".join(line for line in lines if not line.startswith(TARGET_MARK)).strip()
    return section, {key: measured_cell(key, list(map(float, ratios))) for key, *ratios in marked}


def parse_arguments():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"by default all: {' '.join(NAMES)}")
    parser.add_argument(
        "--older", type=Path, help="a checkout to compare the first quickstart with"
    )
    parser.add_argument("--page", type=Path, help="write here, not to docs/benchmarks.md")
    parser.add_argument("--quick", action="store_true", help="try the benchmarks at small sizes")
    options = parser.parse_args()
    if unknown := set(options.names) - set(NAMES):
        parser.error(f"no benchmark is named {' or '.join(unknown)}; choose from {NAMES}")
    if options.quick and not options.page:
        parser.error("--quick gives no figures for the docs, so it needs --page")
    if options.older and not (options.older / "examples" / "quickstart.py").exists():
        parser.error(f"--older {options.older} has no examples/quickstart.py")
    return options


def main():
    options = parse_arguments()
    page, failed = options.page or PAGE, []
    sections, measured = read_page(page)
    for name in options.names or NAMES:
        start = time.perf_counter()
        try:
            sections[name], cells = run(name, options)
        except subprocess.CalledProcessError:
            failed.append(name)
            continue
        measured |= cells
        write_page(page, sections, measured)
        print(f"{name}: {time.perf_counter() - start:.0f} s", cells or "", flush=True)
    if failed:
        sys.exit(f"Failed, and left as they were: {' '.join(failed)}")


if __name__ == "__main__":
    main()
