"""How often the warnings that judge data appear on clean data, simulated and real.

Warnings that follow from the settings or from a NaN (Nyquist, too few subjects, epoch lengths)
cannot be false, and are not counted. The real recordings do hold filters, floors, ERPs and
artefacts, so a count there is an upper limit: ``--show`` prints the messages, to be looked into.
"""

import argparse
import re
import warnings
from collections import defaultdict
from dataclasses import dataclass
from functools import cache, partial

import mne
import numpy as np
from harness import markdown_table
from recordings import DATA, Person, bump, epochs_of

import spectral_confounds as sc
from spectral_confounds import aperiodic
from spectral_confounds._core import check_epochs

RANGE = (2, 40)
STUDY = 16  # subjects
SIMULATED = "simulated"


@dataclass(frozen=True)
class Recording:
    name: str
    epochs: np.ndarray  # (n_trials, n_channels, n_times)
    sfreq: float
    tmin: float

    def channel(self, index):
        return Recording(f"{self.name}[{index}]", self.epochs[:, index], self.sfreq, self.tmin)

    def spectrum(self):
        return aperiodic.power_spectrum(self.epochs, self.sfreq, progress=False).mean()


def simulate(rng, sfreq, n_trials):
    """Two channels with alpha, beta, a knee, a shared source, and an ERP after the event."""
    person, beta = Person.draw(rng), (rng.normal(20, 2), 7, rng.uniform(0, 0.4))
    own, other = (
        epochs_of(lambda f: person.rest(f) + bump(f, *beta, False), rng, n_trials, 2.5, sfreq)
        for _ in range(2)
    )
    times = np.arange(own.shape[-1]) / sfreq - 1.25
    erp = rng.uniform(0, 1.5) * own.std() * np.exp(-0.5 * ((times - 0.35) / 0.07) ** 2)
    return Recording(SIMULATED, np.stack([own + erp, own + other], axis=1), sfreq, -1.25)


def cut(name, series, sfreq):
    length = round(2.5 * sfreq)
    whole = series[:, : series.shape[1] // length * length]
    return Recording(name, whole.reshape(len(series), -1, length).swapaxes(0, 1), sfreq, -1.25)


def read(path, picks):
    name = f"{path.parent.name}/{path.stem}"
    if path.suffix == ".edf":
        raw = mne.io.read_raw_edf(path)
        second = round(raw.info["sfreq"])  # the motor runs end in zeros
        return cut(name, raw.get_data(picks)[:, :-second], second)
    epochs = (mne.read_epochs_eeglab if path.suffix == ".set" else mne.read_epochs)(path)
    return Recording(name, epochs.get_data(picks), epochs.info["sfreq"], epochs.tmin)


REAL = {
    "rest-eyes": ("*.edf", [f"EEG {name}-LE" for name in ("Fz", "Cz", "Pz", "O1", "O2")]),
    "cueing": ("*.fif", ["TP9", "TP10"]),
    "flicker": ("*.fif", [0, 3, 6]),
    "motor-session": ("*.edf", ["Fz..", "C3..", "Pz..", "Oz.."]),
    "visual-task": ("*.set", list(range(6, 32, 2))),
}


@cache
def cohorts(source):
    """Return lists of recordings that could be one study's."""
    if source == SIMULATED:
        rng = np.random.default_rng(0)
        plans = [(sfreq, n_trials) for sfreq in (128, 250, 500) for n_trials in (12, 40, 100)]
        return [[simulate(rng, *plan) for _ in range(2 * STUDY)] for plan in plans]
    pattern, picks = REAL[source]
    with mne.use_log_level("error"):
        return [[read(path, picks) for path in sorted((DATA / source).glob(pattern))]]


def singles(source):
    """Yield each recording's channels alone; of a simulated one, the first."""
    for cohort in cohorts(source):
        for each in cohort:
            yield from map(each.channel, range(1 if source == SIMULATED else each.epochs.shape[1]))


def studies(source):
    """Yield one channel of subjects drawn at random; of a small cohort, each channel once."""
    rng = np.random.default_rng(1)
    for cohort in cohorts(source):
        n_channels = cohort[0].epochs.shape[1]
        if len(cohort) > STUDY:
            for k in range(12 if source == SIMULATED else 50):
                drawn = rng.permutation(len(cohort))[:STUDY]
                yield [cohort[i].channel(k % n_channels) for i in drawn]
        elif len(cohort) > 1:
            yield from ([each.channel(k) for each in cohort] for k in range(n_channels))


# Each probe yields (what was analysed, the call).


def mixups(source):
    """The guard at the top of every function that takes epochs, on many and on few trials."""
    for each in [*singles(source), *(own for cohort in cohorts(source) for own in cohort)]:
        for trials in (each.epochs, each.epochs[:5]):
            yield each.name, partial(check_epochs, trials, each.sfreq, independent=True)


def fits(source):
    for each in singles(source):
        spectrum = each.spectrum()
        fit = partial(aperiodic.fit_additive, n_averages=spectrum.n_averages)
        yield each.name, partial(fit, spectrum.freqs, spectrum.power, RANGE)


def wide_fits(source):
    """Over five octaves, the fits that have no floor look for one too."""
    for each in singles(source):
        spectrum = each.spectrum()
        yield each.name, partial(aperiodic.fit_censored, spectrum.freqs, spectrum.power, (1, 44))


def rhythms(source):
    for each in singles(source):
        yield each.name, partial(sc.freqslide.debiased_frequency, each.epochs, each.sfreq, (8, 13))


def resampled(source):
    """IRASA reads up to 1.9 times its range's end."""
    for each in singles(source):
        yield each.name, partial(aperiodic.irasa, each.epochs, each.sfreq, (3, 15), average=True)


def resampled_lines(source):
    """A range with both ends an octave from alpha. A filter's warning hides all but artefacts."""
    for each in singles(source):
        yield each.name, partial(aperiodic.irasa, each.epochs, each.sfreq, (2, 30), average=True)


def sessions(source):
    options = {"band": (8, 13), "n_resamples": 20, "rng": 0}
    for cohort in cohorts(source):
        for each in (each.channel(0) for each in cohort[:: 3 if source == SIMULATED else 1]):
            drift = partial(sc.freqslide.drift.time_on_task, each.epochs, each.sfreq)
            yield each.name, partial(drift, **options)


def event(each):
    return {"sfreq": each.sfreq, "tmin": each.tmin, "baseline": (-1, -0.01), "window": (0, 0.99)}


def event_changes(source):
    change = partial(aperiodic.event_related_change, fit=aperiodic.fit_censored)
    for each in singles(source):
        yield each.name, partial(change, each.epochs, **event(each))


def event_groups(source):
    test = partial(aperiodic.event_related_group, fit=aperiodic.fit_censored, n_resamples=999)
    for study in studies(source):
        yield source, partial(test, [each.epochs for each in study], **event(study[0]), rng=0)


def resting_checks(source):
    """Odd against even trials."""
    for study in studies(source):
        halves = [
            aperiodic.power_spectrum(each.epochs[start::2], each.sfreq).mean()
            for each in study
            for start in (0, 1)
        ]
        rows = np.arange(len(halves))
        design = sc.stats.design(rows % 2, subject=rows // 2)
        given = halves[0].freqs, [half.power for half in halves], design, (8, 13)
        counts = np.array([half.n_averages for half in halves])
        yield source, partial(aperiodic.check_band_power, *given, n_averages=counts)


def clusters(source):
    """A small and a large group of log spectra from one population."""
    rng = np.random.default_rng(2)
    for cohort in (cohort for cohort in cohorts(source) if len(cohort) >= 2 * STUDY):
        maps = np.log([each.channel(0).spectrum().power[5:100] for each in cohort])
        for _ in range(30 if source == SIMULATED else 150):
            small, large = np.split(rng.permutation(maps), [rng.integers(6, 13)])
            yield source, partial(sc.stats.cluster_test, small, large, n_resamples=20, rng=0)


FILTER = "high-pass|low-pass filter leaves|notch filter leaves|seem filtered|leaks into freq_range"
PROBES = {
    mixups: {
        "Time on another axis": "time seems to run",
        "Channels as trials": "move together",
        "Overlapping epochs": "overlap by",
    },
    fits: {
        "A filter, in a fit": FILTER,
        **{f"Doubt: {key}": f"doubt is '{key}'" for key in ("smoothed", "peaks", "trough")},
        **{f"Doubt: {key}": f"doubt is '{key}'" for key in ("unexplained", "floor", "knee")},
    },
    wide_fits: {f"Doubt of a line: {key}": f"doubt is '{key}'" for key in ("unexplained", "floor")},
    rhythms: {"A filter, around a rhythm": FILTER},
    resampled: {"A filter, in IRASA": FILTER},
    resampled_lines: {
        f"Doubt of IRASA: {key}": f"doubt is '{key}'"
        for key in ("artefacts", "peaks", "floor", "knee", "unexplained")
    },
    sessions: {"A filter, in a drift": FILTER},
    event_changes: {
        "A filter, around an event": FILTER,
        "Overlapping windows": "overlap by",
        "A line that leaks": "as mains leaves",
        "An ERP in the baseline": "holds an ERP",
    },
    event_groups: {
        "Another unit": "another unit",
        "A line that leaks, in a group": "as mains leaves",
        "An ERP in a group's baseline": "holds an ERP",
        "A rhythm taken for the exponent": "may be that of a rhythm",
    },
    resting_checks: {"A filter, in a check": FILTER, "A background in doubt": "is in doubt"},
    clusters: {"Unequal spread": "spreads"},
}


def said(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", sc.SpectralWarning)
        call()
    return " ".join(str(warning.message) for warning in caught)


def count(probe, source, show):
    """Return ``{warning: "calls that drew it / calls"}``."""
    messages = [(name, said(call)) for name, call in probe(source)]
    cells = {}
    for label, pattern in PROBES[probe].items():
        hits = [(name, message) for name, message in messages if re.search(pattern, message)]
        cells[label] = f"{len(hits)}/{len(messages)}" if messages else "-"
        for name, message in hits[:show]:
            print(f"{label}: {name}: {message}", flush=True)
    return cells


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    names = [probe.__name__ for probe in PROBES]
    parser.add_argument("probes", nargs="*", help=f"by default all: {' '.join(names)}")
    parser.add_argument("--show", type=int, default=0, help="messages of each kind and source")
    options = parser.parse_args()
    if unknown := set(options.probes) - set(names):
        parser.error(f"no probe is named {' or '.join(unknown)}; choose from {names}")
    sources, rows = [SIMULATED, *(REAL if DATA.is_dir() else ())], defaultdict(list)
    for probe in (probe for probe in PROBES if probe.__name__ in (options.probes or names)):
        for source in sources:
            for label, cell in count(probe, source, options.show).items():
                rows[label].append(cell)
    print(markdown_table(["Warning", *sources], [[label, *row] for label, row in rows.items()]))
