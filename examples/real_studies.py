"""Run the four checks and `compare_spectra` on public studies whose answers are known.

docs/real-studies.md says where the data come from. Each line gives one claim, the answer that the
field agrees on, the library's answer, and the usual and the corrected effect.
"""

import argparse
import csv
from pathlib import Path

import mne
import numpy as np

import spectral_confounds as sc

BEFORE, DURING = (-2.0, -0.5), (0.5, 2.0)  # seconds from the cue to move
LINE = "{:<42}  {:<10}  {:<12}  {:<9}  {}"


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", type=Path, default=Path("../shared/data"))
    data = parser.parse_args(argv).data
    studies = {
        "movement": movement,
        "propofol": propofol,
        "development": development,
        "rest-eyes": adults,
        "children": children,
    }
    if missing := [name for name in studies if not (data / name).is_dir()]:
        raise SystemExit(
            f"{data} lacks the studies {', '.join(missing)}. They are not part of the library: see "
            "docs/real-studies.md for their sources, and pass the folder that holds them."
        )
    print(LINE.format("Claim", "Expected", "Verdict", "Usual", "Corrected"))
    with mne.use_log_level("error"):
        for name, analyse in studies.items():
            analyse(data / name)


def movement(folder):
    """Adults clench one fist on a cue. The channel is C3 or C4, opposite the hand."""
    subjects = sorted({path.name[:4] for path in folder.glob("*.edf")})
    trials = [opposite_the_hand(folder.glob(f"{subject}*.edf")) for subject in subjects]
    for name, band in {"mu": (8, 13), "beta": (15, 25)}.items():
        report = sc.tfbaseline.check_effect(
            trials, None, 160, band, tmin=-3, baseline=BEFORE, window=DURING
        )
        show(f"Moving a hand lowers {name} from baseline", "robust", report)

    times = np.arange(trials[0].shape[-1]) / 160 - 3
    windows = [(times >= start) & (times < stop) for start, stop in (BEFORE, DURING)]
    spectra = [sc.aperiodic.power_spectrum(x[:, w], 160) for w in windows for x in trials]
    power = np.array([spectrum.power.mean(axis=0) for spectrum in spectra])
    design = paired("rest", "movement", len(trials))
    show_change(sc.aperiodic.compare_spectra(spectra[0].freqs, power, design, rng=0))


def opposite_the_hand(runs):
    trials = []
    for path in sorted(runs):
        epochs = mne.Epochs(mne.io.read_raw_edf(path), tmin=-3, tmax=3, baseline=None, preload=True)
        trials += [epochs["left"].get_data("C4"), epochs["right"].get_data("C3")]
    return np.concatenate(trials)[:, 0]


def propofol(folder):
    """Patients, awake and unconscious, at one channel."""
    spectra = paired_spectra(folder / "spectra.npz", "awake", "unconscious")
    report = sc.aperiodic.check_exponent(*spectra, (2, 40))
    show("Propofol steepens the background", "robust", report)
    report = sc.aperiodic.check_band_power(*spectra, (8, 13))
    show("Propofol raises alpha", "robust", report)
    show_change(sc.aperiodic.compare_spectra(*spectra, rng=0))


def development(folder):
    """People aged 6 to 44, with their eyes closed, at Cz. Effects are per year."""
    stored = np.load(folder / "eyes_closed.npz")
    with (folder / "participants.tsv").open(encoding="utf-8") as file:
        age = [float(row["age"]) for row in csv.DictReader(file, delimiter="\t")]
    power = stored["power"][:, list(stored["ch_names"]).index("Cz")]
    spectra = stored["freqs"], power, sc.stats.design({"age": age})
    report = sc.aperiodic.check_exponent(*spectra, (2, 40))
    show("The background flattens with age", "robust", report)
    report = sc.aperiodic.check_band_power(*spectra, (4, 8), over=(13, 30))
    show("Theta over beta falls with age", "confounded", report)
    show_change(sc.aperiodic.compare_spectra(*spectra, rng=0))


def adults(folder):
    """Adults with their eyes open and closed, at O1 and O2."""
    subjects = [
        {"open": path.with_name(path.name.replace("_EC", "_EO")), "closed": path}
        for path in sorted(folder.glob("*_EC.edf"))
    ]
    study = sc.from_mne(subjects, conditions=["open", "closed"], picks=["EEG O1-LE", "EEG O2-LE"])
    mean = study.spectra()
    spectra = mean.freqs, mean.power, study.design
    report = sc.aperiodic.check_band_power(*spectra, (8, 13), n_averages=mean.n_averages)
    show("Closing the eyes raises adults' alpha", "robust", report)
    report = sc.freqslide.check_effect(study.recordings, study.design, study.sfreq, (8, 12))
    show("Closing the eyes changes alpha's frequency", "not agreed", report)
    show_change(sc.aperiodic.compare_spectra(*spectra, n_averages=mean.n_averages, rng=0))


def children(folder):
    """Children of about 10, with their eyes open and closed."""
    spectra = paired_spectra(folder / "spectra.npz", "open", "closed")
    report = sc.aperiodic.check_band_power(*spectra, (8, 12))
    show("Closing the eyes raises children's alpha", "robust", report)
    show_change(sc.aperiodic.compare_spectra(*spectra, rng=0))


def paired_spectra(path, first, second):
    stored = np.load(path)
    power = np.vstack([stored[first], stored[second]])
    return stored["freqs"], power, paired(first, second, len(stored[first]))


def paired(first, second, n_subjects):
    """Return the design of everyone's first condition, followed by everyone's second."""
    state, subject = np.repeat([first, second], n_subjects), np.tile(range(n_subjects), 2)
    return sc.stats.design(state, subject=subject, levels=(first, second))


def show(claim, expected, report):
    usual, corrected = (
        f"{effect.estimate:+#.2g} {effect.unit}" for effect in (report.observed, report.corrected)
    )
    print(LINE.format(claim, expected, report.verdict, usual, corrected))


def show_change(change):
    effects = [(name, change.contrasts[name]) for name in change.changed]
    terms = [f"{name} {effect.estimate:+#.2g} {effect.unit}".strip() for name, effect in effects]
    print(f"    What differs: {', '.join(terms) or 'nothing'}", end="\n\n")


if __name__ == "__main__":
    main()
