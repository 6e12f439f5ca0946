"""The disk cache of kernels. A process that compiles says so, which these tests count."""

import os
import pickle
import subprocess
import sys

import numpy as np
import pytest

from spectral_confounds._core._clean_kernel import clean_rows
from spectral_confounds._core._compiled import kernel

HEAD = "from spectral_confounds._core._compiled import kernel\n"
FULL_DISK = "import resource as r; r.setrlimit(r.RLIMIT_FSIZE, (0, r.RLIM_INFINITY))"


@pytest.fixture
def folder(tmp_path):
    """A package with the kernel `scale`, which calls another that reads a constant."""
    package = tmp_path / "kernels"
    package.mkdir()
    body = "@kernel()\ndef {}(x):\n    return {}\n"
    inner = "from ._constants import SIZE\n" + body.format("inner", "SIZE * x")
    entry = "from ._inner import inner\n" + body.format("scale", "inner(x)")
    (package / "_constants.py").write_text("SIZE = 2\n")
    (package / "_inner.py").write_text(HEAD + inner)
    (package / "_entry.py").write_text(HEAD + entry)
    return tmp_path


def start(folder, call, prelude=""):
    code = f"{prelude}\nfrom kernels._entry import scale\nprint({call})"
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(folder / "cache")}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    command = [sys.executable, "-B", "-c", code]
    return subprocess.Popen(command, cwd=folder, env=environment, **pipes)


def outcome(process):
    """Return what a process printed, and how often it said that it compiles."""
    printed, errors = process.communicate()
    assert process.returncode == 0, errors
    return printed.strip(), errors.count("is compiling")


def test_code_is_reused_until_a_file_that_it_includes_changes(folder):
    assert outcome(start(folder, "scale(1), scale(0.5)")) == ("2 1.0", 1)
    assert outcome(start(folder, "scale(1)")) == ("2", 0)
    (folder / "kernels" / "_constants.py").write_text("SIZE = 3\n")
    assert outcome(start(folder, "scale(1)")) == ("3", 1)
    assert len(list(folder.rglob("*.nbc"))) == 1  # the old code is gone


def test_a_full_disk_or_a_damaged_file_only_costs_time(folder):
    pytest.importorskip("resource")
    assert outcome(start(folder, "scale(2)", FULL_DISK)) == ("4", 1)
    assert outcome(start(folder, "scale(2)")) == ("4", 1)
    (saved,) = folder.rglob("*.nbc")
    saved.write_bytes(saved.read_bytes()[:100])
    assert outcome(start(folder, "scale(2)")) == ("4", 1)
    assert not saved.exists()  # so the next run saves it again


def test_two_processes_that_compile_at_once_both_keep_their_own_code(folder):
    # Each waits, about to write its first file, until the other is as far.
    together = """
import os, pathlib, time
replace = os.replace
def meet(*paths):
    pathlib.Path(f"{os.getpid()}.ready").touch()
    for _ in range(600):
        if len(list(pathlib.Path().glob("*.ready"))) < 2:
            time.sleep(0.1)
    replace(*paths)
os.replace = meet
"""
    both = [start(folder, call, together) for call in ("scale(2)", "scale(0.25)")]
    assert list(map(outcome, both)) == [("4", 1), ("0.5", 1)]
    assert outcome(start(folder, "scale(2), scale(0.25)")) == ("4 0.5", 0)


def test_a_kernel_without_a_source_file_runs_and_follows_the_types_of_its_arguments():
    last = kernel()(eval("lambda values: values[-1]"))
    arrays = np.arange(4), np.arange(4.5, dtype=np.float32), np.arange(6)[::2]
    assert [last(values) for values in arrays] == [3, 4.0, 4]


def test_a_kernel_is_sent_to_a_worker_by_name():
    assert pickle.loads(pickle.dumps(clean_rows)) is clean_rows
