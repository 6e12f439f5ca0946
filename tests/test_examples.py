"""The example scripts run, at their smallest sizes."""

import importlib
import re
from pathlib import Path

import pytest
from matplotlib.figure import Figure

ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture
def run_example(tmp_path, monkeypatch, capsys):
    monkeypatch.syspath_prepend(ROOT / "examples")
    # Nobody looks at these figures, and layout and pixels take most of the time.
    monkeypatch.setattr("matplotlib.layout_engine.ConstrainedLayoutEngine.execute", lambda *_: None)
    savefig = Figure.savefig
    monkeypatch.setattr(Figure, "savefig", lambda figure, file, **_: savefig(figure, file, dpi=20))

    def run(name, *arguments):
        importlib.import_module(name).main(["--out", str(tmp_path), *map(str, arguments)])
        return capsys.readouterr().out, len(list(tmp_path.glob("*.png")))

    return run


def test_the_quickstart_catches_the_confound(run_example):
    printed, n_figures = run_example("quickstart")
    assert ("Verdict: confounded" in printed, n_figures) == (True, 1)


@pytest.fixture
def real_studies(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "examples")
    return importlib.import_module("real_studies")


def test_the_real_studies_give_the_table_in_the_manual(real_studies, data_dir, capsys):
    real_studies.main([str(data_dir)])
    lines = capsys.readouterr().out.splitlines()
    printed = [re.split(r" {2,}", line.strip()) for line in lines if line[:1].isalpha()]
    page = (ROOT / "docs" / "real-studies.md").read_text(encoding="utf-8")
    listed = [row.split(" | ") for row in re.findall(r"^\| (\w.*) \|$", page, re.M)]
    assert printed == listed
    assert sum("What differs" in line for line in lines) == 5


def test_the_real_studies_name_the_data_that_are_missing(real_studies, tmp_path):
    (tmp_path / "movement").mkdir()
    with pytest.raises(SystemExit, match="lacks the studies propofol, development"):
        real_studies.main([str(tmp_path)])


def test_samaha_cohen_on_a_recording(run_example, data_dir):
    recording = data_dir / "visual-task" / "eeglab_data_epochs_ica.set"
    printed, n_figures = run_example("samaha_cohen", "--n-trials", 10, "--data", recording)
    assert re.search(r"Sliding -0.5 to 1.5 s.*10\.080", printed)
    assert n_figures == 6


def test_samaha_cohen_cuts_a_continuous_recording_into_trials(data_dir, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "examples")
    load_epochs = importlib.import_module("samaha_cohen").load_epochs
    data, sfreq, times, _ = load_epochs(data_dir / "rest-eyes" / "H20_EC.edf", "Pz")
    assert (data.shape, sfreq, times[0]) == ((40, 768), 256, -1)


def ours(printed, quantity):
    """Return the first number in the last column of the row that starts with `quantity`."""
    (row,) = (line for line in printed.splitlines() if line.startswith(quantity))
    return float(re.match(r"[-+\d.]+", re.split(r" {2,}", row.strip())[-1])[0])


def test_gyurkovics_2021_gives_the_peak_powers_of_table_1(run_example):
    printed, n_figures = run_example("gyurkovics_2021", "--n-subjects", 4, "--n-trials", 2)
    assert ours(printed, "Table 1, peak power at amplitude 1.3") == pytest.approx(0.17, abs=0.005)
    assert n_figures == 6


def test_gyurkovics_2022_recovers_the_simulated_rotation(run_example):
    size = ["--n-subjects", 6, "--channels", "Fz", "C3", "Pz"]
    printed, n_figures = run_example("gyurkovics_2022", *size)
    assert ours(printed, "  less ERP (truth +0.20)") == pytest.approx(0.2, abs=0.1)
    assert n_figures == 3


def test_gyurkovics_2022_finds_no_steepening_in_the_cueing_group(run_example, data_dir):
    files = sorted((data_dir / "cueing").glob("*.fif"))
    printed, _ = run_example("gyurkovics_2022", "--data", *files, "--channels", "TP9", "TP10")
    assert ours(printed, "  less ERP") == pytest.approx(-0.05, abs=0.01)


def test_benwell_2019_finds_that_the_simulated_alpha_grows(run_example):
    size = ["--n-subjects", 2, "--n-trials", 20, "--n-components", 2]
    printed, n_figures = run_example("benwell_2019", *size)
    assert ours(printed, "Pooled rho, power") > 0
    assert n_figures == 9
