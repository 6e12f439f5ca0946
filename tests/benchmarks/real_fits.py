"""How well the fits repeat on real recordings, for docs/fits.md, and how they find flicker."""

import warnings
from functools import cache
from pathlib import Path

import mne
import numpy as np
from harness import markdown_table, replace_between_markers

import spectral_confounds as sc

ROOT = Path(__file__).resolve().parents[2]
DATA = ROOT.parent / "shared" / "data"
RANGE = (2, 40)
LIGHTS = (13, 17, 21)
N_SPLITS = 5
FOOOF = {"max_n_peaks": 6, "peak_width_limits": (1, 8), "min_peak_height": 0.1}


@cache
def recordings(name):
    """Return MNE epochs, one a recording; resting ones are cut into 4 s."""
    with mne.use_log_level("error"):
        if name != "rest-eyes":
            return [mne.read_epochs(path) for path in sorted((DATA / name).glob("*-epo.fif"))]
        raws = [mne.io.read_raw_edf(path) for path in sorted((DATA / name).glob("*.edf"))]
        scalp = [raw.pick([c for c in raw.ch_names if c.endswith("-LE")]) for raw in raws]
        return [mne.make_fixed_length_epochs(raw, 4, preload=True) for raw in scalp]


def mean_spectra(parts, **crop):
    """Return the frequencies, each part's mean spectra, and their numbers of averages."""
    spectra = [
        sc.aperiodic.power_spectrum(part.get_data(**crop), part.info["sfreq"]).mean()
        for part in parts
    ]
    n_averages = np.array([[each.n_averages] for each in spectra])
    return spectra[0].freqs, np.array([each.power for each in spectra]), n_averages


def additive(freqs, power, n_averages, **options):
    return sc.aperiodic.fit_additive(freqs, power, RANGE, n_averages=n_averages, **options)


def censored_line(freqs, power):
    return sc.aperiodic.fit_censored(freqs, power, RANGE).exponent


def correlations(halves):
    """Return those of the two halves' exponents by our fit, by fooof and by the censored line."""
    pairs = (
        [additive(*half).exponent for half in halves],
        [sc.aperiodic.fit_fooof(*half[:2], RANGE, **FOOOF).exponent for half in halves],
        [censored_line(*half[:2]) for half in halves],
    )
    # fooof fails on a spectrum now and then.
    return [np.corrcoef(a[np.isfinite(a + b)], b[np.isfinite(a + b)])[0, 1] for a, b in pairs]


def random_halves(name, rng):
    orders = [(epochs, rng.permutation(len(epochs))) for epochs in recordings(name)]
    return [mean_spectra([x[np.sort(order[k::2])] for x, order in orders]) for k in (0, 1)]


def repeatability(name):
    halves = [mean_spectra([epochs[start::2] for epochs in recordings(name)]) for start in (0, 1)]
    rng = np.random.default_rng(0)
    shuffled = np.mean([correlations(random_halves(name, rng)) for _ in range(N_SPLITS)], axis=0)
    cells = [f"{r:.3f} ({s:.3f})" for r, s in zip(correlations(halves), shuffled, strict=True)]
    odd, even = (additive(*half) for half in halves)
    errors = np.hypot(odd.exponent_stderr, even.exponent_stderr)
    agree = np.mean(np.abs(odd.exponent - even.exponent) < 1.96 * errors)
    return [f"`{name}`", odd.exponent.size, *cells, f"{agree:.0%}"]


def flicker(light):
    """Return how often and how exactly a light's line is found, and how the exponent moves."""
    rest, lit = (
        mean_spectra([epochs[label] for epochs in recordings("flicker")], tmin=1.0)
        for label in ("rest", f"{light}Hz")
    )
    fit = additive(*lit)
    distance = np.abs(fit.freqs - light)
    around = np.median(fit.power[..., (distance > 0.6) & (distance < 2.1)], axis=-1)
    strong = fit.power[..., distance.argmin()] > 4 * around
    listed = np.concatenate([fit.line_frequency, fit.peak_frequency], axis=-1)
    error = np.nan_to_num(np.abs(listed - light), nan=np.inf).min(axis=-1)[strong]
    harmonics = [(k * light - 0.6, k * light + 0.6) for k in (1, 2, 3)]
    in_line = np.any([(fit.freqs > low) & (fit.freqs < high) for low, high in harmonics], axis=0)
    lines = in_line * np.maximum(fit.power - additive(*lit, exclude=harmonics).model, 0)
    resting = additive(*rest)
    alone, whole = (
        np.mean(each.exponent - resting.exponent)
        for each in (additive(fit.freqs, resting.power + lines, rest[2]), fit)
    )
    censored = np.mean(np.subtract(*(censored_line(*each[:2]) for each in (lit, rest))))
    found = f"{np.sum(error < 0.25)} of {error.size}"
    changes = [f"{change:+.2f}" for change in (alone, whole, censored)]
    return [f"{light} Hz", found, f"{np.median(error):.2f} Hz", *changes]


if __name__ == "__main__":
    warnings.simplefilter("ignore", sc.SpectralWarning)
    page = ROOT / "docs" / "fits.md"
    header = ["Data", "Spectra", "`fit_additive`", "fooof", "Censored line", "Within the errors"]
    rows = [repeatability(name) for name in ("rest-eyes", "cueing", "flicker")]
    replace_between_markers(page, "repeat", markdown_table(header, rows))
    header = ["Light", "Found", "Median error", "Lines alone", "Whole spectrum", "Censored line"]
    print(markdown_table(header, map(flicker, LIGHTS)))
