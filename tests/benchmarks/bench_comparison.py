"""`compare_spectra` over a scalp, against fitting fooof to the same spectra."""

import warnings
from functools import partial

import numpy as np
from harness import best_times, report_target, sized
from people import SIMULATED, Change
from resting import FIT_RANGE, FREQS, resting_spectrum
from scenarios import Scenario, draw_study

import spectral_confounds as sc

N_CHANNELS, N_WITH_FOOOF = sized(64, least=8), 8
FOOOF = {"peak_width_limits": (1, 8), "max_n_peaks": 6, "min_peak_height": 0.1}


def scalps():
    """Return 40 recordings of 20 simulated people, whose channels are repeated draws."""
    rng = np.random.default_rng(0)
    recordings = draw_study(Scenario("", SIMULATED, Change(tilt=0.2, alpha=-2)), rng)[0][:40]
    return np.array(
        [[resting_spectrum(each, rng) for _ in range(N_CHANNELS)] for each in recordings]
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", sc.SpectralWarning)
    power, rows = scalps(), np.arange(40)
    grid = np.eye(N_CHANNELS, k=1) + np.eye(N_CHANNELS, k=8)
    designs = sc.stats.design(rows % 2, subject=rows // 2), sc.stats.design(rows % 2)
    compare = partial(sc.aperiodic.compare_spectra, FREQS, power, adjacency=grid, progress=False)
    some = power[:, :N_WITH_FOOOF]
    fooof = partial(sc.aperiodic.fit_fooof, FREQS, some, FIT_RANGE, **FOOOF, progress=False)
    *ours, theirs = best_times(*(partial(compare, design) for design in designs), fooof, repeats=2)
    report_target("comparison", *(theirs * N_CHANNELS / N_WITH_FOOOF / each for each in ours))
