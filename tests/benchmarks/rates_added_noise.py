"""How often noise that is added to half of the epochs changes the rhythms of `band_power`."""

import warnings

import numpy as np
from harness import markdown_table
from recordings import SFREQ, cueing, rest_eyes
from scipy import stats

import spectral_confounds as sc

FREQS, STUDIES_A_POOL = np.arange(129) / 2, 10
BANDS = {"theta": (4, 8), "alpha": (8, 13), "beta": (13, 30)}
EXPONENTS = {"White": 0.0, "1/f": 1.0, "1/f²": 2.0}
RECORDINGS = {
    "O2, closed": lambda: rest_eyes("O2", "EC"),
    "Pz, open": lambda: rest_eyes("Pz", "EO"),
    "`cueing`, TP9": lambda: [epochs[:, :256] for epochs in cueing("TP9")],
}


def epoch_spectra(epochs):
    return sc.aperiodic.power_spectrum(epochs, SFREQ, progress=False).power


def valley(epochs, frequency):
    """The background near a frequency: a line through the bins that rhythms seldom reach."""
    quiet = ((FREQS >= 2) & (FREQS <= 4)) | ((FREQS >= 28) & (FREQS <= 40))
    line = np.polyfit(np.log(FREQS[quiet]), np.log(epoch_spectra(epochs).mean(0)[quiet]), 1)
    return np.exp(np.polyval(line, np.log(frequency)))


def adding(rng, shape, size, frequency):
    """Add noise that is about `size` times each person's background at a frequency."""

    def change(epochs):
        level = size * rng.lognormal(0, 0.25) * valley(epochs, frequency) / shape(frequency)
        return sc.simulate.plant(
            epochs, SFREQ, noise=lambda f: level * shape(np.maximum(f, 0.5)), rng=rng
        )

    return change


def pvalues(people, exponent, n_studies, rng):
    """Yield each study's paired t-tests. The noise doubles the background at 10 Hz."""
    plain, add = list(map(epoch_spectra, people)), adding(rng, lambda f: f**-exponent, 1, 10)
    for study in range(n_studies):
        if study % STUDIES_A_POOL == 0:
            noisy = [epoch_spectra(add(epochs)) for epochs in people]
        first = [rng.permutation(len(epochs)) < len(epochs) / 2 for epochs in people]
        power = [(a[k].mean(0), b[~k].mean(0)) for a, b, k in zip(plain, noisy, first, strict=True)]
        rhythm = sc.aperiodic.band_power(FREQS, power, BANDS, progress=False).rhythm
        yield stats.ttest_rel(rhythm[:, 0], rhythm[:, 1]).pvalue


def table(n_studies):
    def cell(people, exponent):
        found = np.array(list(pvalues(people, exponent, n_studies, rng))) < 0.05
        return "/".join(f"{100 * share:.0f}" for share in found.mean(axis=0))

    rng = np.random.default_rng(0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sc.SpectralWarning)
        rows = [
            (name, *(cell(read(), exponent) for exponent in EXPONENTS.values()))
            for name, read in RECORDINGS.items()
        ]
    return markdown_table(("Epochs", *EXPONENTS), rows)
