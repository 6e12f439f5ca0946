"""What importing and calling the package may not do, and which way its own imports point."""

import ast
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import spectral_confounds as sc

ROOT = Path(sc.__file__).parent
LAYERS = {
    "_mne": -1,
    "freqslide": 0,
    "tfbaseline": 0,
    "aperiodic": 1,
    "simulate": 2,
    "stats": 3,
    "plot": 4,
    "_core": 5,
}

NO_TRACE = """
import pickle, random, sys, warnings
import numpy as np

def state():
    generators = pickle.dumps(np.random.get_state()), random.getstate()
    return list(warnings.filters), generators, np.geterr()

before = state()
import spectral_confounds as sc
assert not {"matplotlib", "fooof", "numba", "mne"} & set(sys.modules)
assert state() == before, "import"

import matplotlib
matplotlib.use("Agg")
settings = dict(matplotlib.rcParams)
group = [sc.simulate.alpha_trials(20, exponent=1, amplitude=15, rng=k).data for k in range(6)]
spectrum = sc.aperiodic.power_spectrum(group[0], 256).mean()
sc.aperiodic.fit_fooof(spectrum.freqs, spectrum.power, (2, 40)).plot()
sc.aperiodic.fit_additive(spectrum.freqs, spectrum.power, (2, 40))
options = {"paired": True, "n_jobs": 2, "progress": False}
sc.freqslide.check_confounds(group[:3], group[3:], 256, (8, 12), **options).plot()
sc.stats.cluster_test(np.array(group)[:, 0])
sc.plot.scalp_map([1, 2, 3, 4], ["Fz", "C3", "C4", "Pz"])
assert state() == before, "calls"
assert dict(matplotlib.rcParams) == settings
"""


def test_importing_and_calling_leave_no_trace():
    run = subprocess.run([sys.executable, "-c", NO_TRACE], capture_output=True, text=True)
    assert (run.returncode, run.stdout) == (0, ""), run.stderr
    assert "Warning" not in run.stderr


def own_imports():
    """Yield each file, its package's parts, and the parts of a module that it imports from."""
    for path in ROOT.glob("*/**/*.py"):
        package = path.relative_to(ROOT.parent).parts[:-1]
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                assert not any(alias.name.startswith(sc.__name__) for alias in node.names), path
            elif isinstance(node, ast.ImportFrom):
                name = "." * node.level + (node.module or "")
                base = resolve_name(name, ".".join(package)).split(".")
                if base[0] == sc.__name__:
                    for alias in node.names:
                        deeper = ROOT.joinpath(*base[1:], alias.name)
                        is_module = deeper.is_dir() or deeper.with_suffix(".py").exists()
                        yield path, package, [*base, alias.name] if is_module else base


def test_imports_only_point_down():
    for path, package, target in own_imports():
        if target[1] != package[1]:
            assert LAYERS[target[1]] > LAYERS[package[1]], (path, target)


def test_packages_reach_each_other_only_through_an_init():
    crossing = [
        (path, target) for path, package, target in own_imports() if target[1] != package[1]
    ]
    assert len(crossing) > 100
    assert [pair for pair in crossing if not ROOT.joinpath(*pair[1][1:]).is_dir()] == []


def test_kernels_import_only_what_their_cache_watches():
    kernels = set(ROOT.glob("*/**/*kernel*.py"))
    assert len(kernels) > 5
    for path, package, target in own_imports():
        if path in kernels:
            assert target[1] == "_core" or tuple(target[:-1]) == package, (path, target)


def test_no_two_files_import_each_other():
    def file_of(parts):
        place = ROOT.joinpath(*parts[1:])
        return place / "__init__.py" if place.is_dir() else place.with_suffix(".py")

    pairs = {(path, file_of(target)) for path, _, target in own_imports()}
    assert len(pairs) > 500
    assert sorted((a, b) for a, b in pairs if a < b and (b, a) in pairs) == []
