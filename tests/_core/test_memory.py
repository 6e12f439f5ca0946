"""The memory guard, against control groups laid out as Linux lays them out."""

import os
import re
from pathlib import Path

import pytest

from spectral_confounds import _core

pytestmark = pytest.mark.skipif(not Path("/proc/meminfo").exists(), reason="needs Linux")

UNLIMITED = 9223372036854771712  # as version 1 writes it
JOB = "slurm/uid_7/job_9"
SYSTEMS = {
    "Slurm, version 1": (
        f"5:cpu,cpuacct:/\n4:memory:/{JOB}/step_0\n0::/\n",
        {
            "memory/memory.limit_in_bytes": UNLIMITED,
            f"memory/{JOB}/memory.limit_in_bytes": 300_000_000,
            f"memory/{JOB}/step_0/memory.limit_in_bytes": UNLIMITED,
            "memory/slurm/uid_7/job_8/memory.limit_in_bytes": 1000,
        },
    ),
    "Slurm, version 2": (
        f"0::/{JOB}/step_0\n",
        {f"{JOB}/memory.max": 300_000_000, f"{JOB}/step_0/memory.max": "max"},
    ),
    "Docker, version 1": ("4:memory:/docker/a1\n", {"memory/memory.limit_in_bytes": 300_000_000}),
    "Docker, version 2": ("0::/\n", {"memory.max": 300_000_000}),
}


@pytest.fixture
def root(tmp_path, monkeypatch):
    monkeypatch.setattr("spectral_confounds._core._memory._ROOT", tmp_path)
    return tmp_path


@pytest.mark.parametrize("system", SYSTEMS)
def test_a_job_or_a_container_sets_the_limit(system, root):
    groups, limits = SYSTEMS[system]
    files = {f"sys/fs/cgroup/{name}": f"{limit}\n" for name, limit in limits.items()}
    for name, text in {"proc/self/cgroup": groups, **files}.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    _core.check_memory((300_000_000,), "", itemsize=1)
    with pytest.raises(ValueError, match=r"there are 0\.3 GB"):
        _core.check_memory((300_000_001,), "", itemsize=1)


def test_without_a_cap_the_limit_is_the_machine(root):
    total = 1024 * int(re.search(r"MemTotal: +(\d+) kB", Path("/proc/meminfo").read_text())[1])
    _core.check_memory((total // 2,), "", itemsize=1)
    # A container may show less in meminfo than the machine has, but never more.
    pages = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with pytest.raises(ValueError, match="would take"):
        _core.check_memory((max(total, pages) + 1,), "", itemsize=1)


@pytest.mark.parametrize(("kind", "field"), [("RLIMIT_AS", "VmSize"), ("RLIMIT_DATA", "VmData")])
def test_ulimit_sets_the_limit_less_what_is_in_use(kind, field, root, monkeypatch):
    import resource

    caps = {getattr(resource, kind): 812_000_000}
    monkeypatch.setattr(resource, "getrlimit", lambda k: (caps.get(k, resource.RLIM_INFINITY),) * 2)
    (root / "proc/self").mkdir(parents=True)
    (root / "proc/self/status").write_text(f"Name:\tpython\n{field}:\t  500000 kB\n")
    _core.check_memory((300_000_000,), "", itemsize=1)
    with pytest.raises(ValueError, match=r"there are 0\.3 GB"):
        _core.check_memory((300_000_001,), "", itemsize=1)
