"""How often `compare_spectra` names exactly the terms that were changed.

A tilt turns about 10 Hz, so it also changes the offset, which is the power at 1 Hz. A rhythm that
is added may also change the frequency and the width of one that real people already have in its
band, so those two terms are not scored for it.

fooof's terms are its offset, its exponent, and the height, frequency and width of the highest peak
in each band. Each gets a t-test, once as it is and once with Holm's correction.
"""

import warnings

import joblib
import numpy as np
from harness import markdown_table
from people import CLOSED, SIMULATED, Change
from resting import CACHE, FIT_RANGE, FREQS, resting_spectrum
from scenarios import Scenario, draw_study
from statsmodels.stats.multitest import multipletests

import spectral_confounds as sc

BANDS = {"theta": (4, 7.5), "alpha": (7.5, 13.5), "beta": (13.5, 30)}
N_WITH_FOOOF = 10
CHANGES = {
    "Nothing": (Change(), set()),
    "Background 2.5 dB higher": (Change(offset=2.5), {"offset"}),
    "Steeper by 0.25": (Change(tilt=0.25), {"offset", "exponent"}),
    "Muscle": (Change(muscle=1.2), {"muscle"}),
    "Alpha 2.5 dB smaller": (Change(alpha=-2.5), {"alpha power"}),
    "Alpha 0.5 Hz faster": (Change(shift=0.5), {"alpha frequency"}),
    "Theta appears": (Change(theta=3), {"theta power"}),
    "Alpha larger and slower": (Change(alpha=3, shift=-0.5), {"alpha power", "alpha frequency"}),
    "Beta appears, with muscle": (Change(beta=2, muscle=1.2), {"beta power", "muscle"}),
}


@joblib.Memory(CACHE, verbose=0).cache
def fooof_terms(spectra):
    fit = sc.aperiodic.fit_fooof(
        FREQS, spectra, FIT_RANGE, peak_width_limits=(1, 8), max_n_peaks=4, min_peak_height=0.1
    )
    terms, rows = {"offset": fit.offset, "exponent": fit.exponent}, np.arange(len(spectra))
    for name, (low, high) in BANDS.items():
        inside = (fit.peak_frequency >= low) & (fit.peak_frequency < high)
        heights = np.where(inside, fit.peak_height, 0)
        highest, found = heights.argmax(axis=1), inside.any(axis=1)
        terms[f"{name} power"] = heights.max(axis=1)
        terms[f"{name} frequency"] = np.where(found, fit.peak_frequency[rows, highest], np.nan)
        terms[f"{name} width"] = np.where(found, fit.peak_bandwidth[rows, highest], np.nan)
    return terms


def study(scenario, truth, number):
    """Tell whether each method names the right terms; fooof has no term for muscle."""
    rng = scenario.rng(number)
    recordings, design = draw_study(scenario, rng)
    spectra = np.array([resting_spectrum(recording, rng) for recording in recordings])
    added = [name for name in ("theta", "beta") if getattr(scenario.effect, name)]
    unscored = {f"{name} {term}" for name in added for term in ("frequency", "width")}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sc.SpectralWarning)
        ours = sc.aperiodic.compare_spectra(FREQS, spectra, design, n_resamples=20).changed
        if number >= N_WITH_FOOOF * (1 if truth else 3):
            return set(ours) - unscored == truth, np.nan, np.nan
        terms = fooof_terms(spectra)
    names = np.array(list(terms))
    plain = np.nan_to_num(design.test(np.transpose(list(terms.values()))).pvalue, nan=1)
    theirs = [set(names[p < 0.05]) for p in (plain, multipletests(plain, method="holm")[1])]
    return set(ours) - unscored == truth, *(t - unscored == truth - {"muscle"} for t in theirs)


def table(n_studies):
    rows = []
    for name, (change, truth) in CHANGES.items():
        shares = []
        for source in (SIMULATED, CLOSED):
            scenario, count = Scenario(name, source, change), n_studies * (1 if truth else 3)
            runs = joblib.Parallel()(
                joblib.delayed(study)(scenario, truth, k) for k in range(count)
            )
            shares.append(100 * np.nanmean(np.array(runs, dtype=float), axis=0))
        cells = [shares[0][0], shares[1][0], *np.mean(shares, axis=0)[1:]]
        rows.append((name, *(f"{cell:.0f}" for cell in cells)))
    return markdown_table(("Change", "Simulated", "Real EEG", "fooof", "fooof, corrected"), rows)
