"""Other literal readings of the papers, for the numbers that do not reproduce.

It prints every reading that docs/papers.md reports. Name papers to run only those.
"""

import sys
import warnings
from argparse import Namespace
from functools import partial
from pathlib import Path
from unittest.mock import patch

import mne
import numpy as np
from scipy import stats

import spectral_confounds as sc
from spectral_confounds.aperiodic._coupling import _models
from spectral_confounds.freqslide import drift
from spectral_confounds.simulate import _coupled

ROOT = Path(__file__).resolve().parents[2]
DATA = ROOT.parent / "shared" / "data"
sys.path.insert(0, str(ROOT / "examples"))


def samaha_cohen():
    """Read "the inverse of the fit multiplies the spectrum" in each way, over the 8 × 8 grid."""
    ways = {
        "logarithms of amplitude divided": lambda log, fit: 10 ** (log / fit),
        "logarithms of power divided, then the root taken": lambda log, fit: 10 ** (log / fit / 2),
        "the ratio of logarithms used as the amplitude": lambda log, fit: log / fit,
        "the amplitude divided by the fitted logarithm": lambda log, fit: 10**log / fit,
    }
    errors, rng = {name: [] for name in ways}, np.random.default_rng(0)
    for exponent in np.linspace(0.1, 2, 8):
        for amplitude in np.linspace(0.1, 15, 8):
            data = sc.simulate.alpha_trials(
                250, exponent=exponent, amplitude=amplitude, rng=rng
            ).data
            steps, scale = sc.aperiodic.demodulation_steps(data, 256), np.sqrt(256 * 768 / 2)
            log, fit = np.log10(scale * steps.amplitude), np.log10(scale * steps.fitted_amplitude)
            for name, way in ways.items():
                spectrum = np.pad(way(log, fit) * np.exp(1j * steps.phase), ((0, 0), (1, 0)))
                sliding = sc.freqslide.frequency_sliding(np.fft.irfft(spectrum), 256, (8, 12))
                errors[name].append(sliding[:, 256:512].mean(axis=1) - 10)
    for name, error in errors.items():
        rmse = np.sqrt(np.mean(np.square(error), axis=1))
        print(f"RMSE, {name}: {rmse.mean():.2f} ({rmse.min():.2f} to {rmse.max():.2f})")


def resting(eyes, cleaned):
    """Return Pz of each adult; if `cleaned`, with the paper's rejection and low-pass filter."""
    group = []
    for path in sorted((DATA / "rest-eyes").glob(f"*_{eyes}.edf")):
        series = mne.io.read_raw_edf(path).get_data("EEG Pz-LE", units="uV")[0]
        if cleaned:
            kept = np.ptp(series.reshape(-1, 4 * 256), axis=1) <= 200
            series = mne.filter.filter_data(series, 256, None, 30).reshape(-1, 4 * 256)[kept]
        group.append(series)
    return group


def fit_to_amplitude(freqs, power, freq_range, **options):
    return sc.aperiodic.fit_linear(freqs, np.sqrt(power), freq_range, **options)


def yoked_tau():
    """Each reading changes one thing in the analysis as published, with an exponent of 1."""
    amplitude = {"fit": fit_to_amplitude, "exclude": [(4, 20)]}
    readings = {  # cleaned, the burst's SD in s, the weights' SDs, other options
        "as published": (False, 0.1, _models._SDS, {}),
        "with the paper's rejection and filter": (True, 0.1, _models._SDS, {}),
        "the burst shrinks with the epoch": (False, 0.025, _models._SDS, {}),
        "the burst fills the epoch": (False, 0.2, _models._SDS, {}),
        "the line is fitted to amplitude": (False, 0.1, _models._SDS, amplitude),
        "a grid of larger SDs": (False, 0.1, (0.25, 0.4, 0.6, 0.8, 1.0), {}),
    }
    for name, (cleaned, width, sds, options) in readings.items():
        for eyes in ("EC", "EO"):
            burst = partial(sc.simulate.bursts, width=width)
            with patch.object(_coupled, "bursts", burst), patch.object(_models, "_SDS", sds):
                group = resting(eyes, cleaned)
                models = sc.aperiodic.coupling_models(group, 256, exponent=1, rng=0, **options)
            taus = (models.observed, models.non_yoked, models.yoked)
            low, high = models.yoked.confidence_interval
            mean, sd = models.weights[:, 1, :2].T  # of the yoked noise's weight
            print(
                f"{name}, {eyes}: recorded, non-yoked, yoked",
                *(f"{tau.estimate:+.2f}" for tau in taus),
                f"({low:+.2f} to {high:+.2f}); mismatch {np.nanmean(models.mismatch[:, 1]):.2f};",
                f"SD over mean {np.nanmedian(sd / mean):.2f}",
            )


def stable_t():
    """Compare the t of Figure 5B with that of both other corrections, as the text does."""
    study = sc.tfbaseline.group_study(noise_levels=[3, 9, 15], n_resamples=20, rng=0)
    for mode, t in zip(study.modes, study.statistic[1].mean(axis=1), strict=True):
        print(f"Mean t of {mode} at levels 3, 9 and 15:", t.round(1))


def half_flip_pvalue(values):
    """Flip the signs of a random half of the subjects, as the paper does."""
    signs = np.resize([1, -1], (10_000, len(values)))
    null = np.random.default_rng(0).permuted(signs, axis=1) @ values / len(values)
    return np.mean(abs(null) >= abs(values.mean()))


def event_related():
    """Test the exponent and the linear offset with the paper's own permutations."""
    from gyurkovics_2022 import FEW_CHANNELS, SFREQ, TMIN, TRUTH, SimulatedGroup

    files = [mne.read_epochs(path) for path in sorted((DATA / "cueing").glob("*.fif"))]
    cueing = [epochs.get_data(["TP9", "TP10"], units="uV") for epochs in files]
    groups = {"cueing": (cueing, files[0].info["sfreq"], files[0].tmin)}
    groups |= {
        name: (SimulatedGroup(name, 10, FEW_CHANNELS.split()), SFREQ, TMIN) for name in TRUTH
    }
    for name, (group, sfreq, tmin) in groups.items():
        change = sc.aperiodic.event_related_group(group, sfreq, tmin=tmin, rng=0).subjects
        offset = 10**change.post_minus_erp.offset - 10**change.pre.offset
        for what, values in (("exponent", change.exponent_change), ("linear offset", offset)):
            means = np.nanmean(values, axis=1)
            print(f"{name}, {what}: {means.mean():+.3f}, p = {half_flip_pvalue(means):.3f}")


def two_slopes(frequency, power):
    return sc.stats.two_lines_test(frequency.ravel(), power.ravel()).slope


def benwell():
    """Read the correlation and the slopes across trials in other ways."""
    from benwell_2019 import simulate_study

    study = simulate_study(Namespace(full=False, n_subjects=16, n_trials=None, n_channels=None))
    halves = drift.split_halves(study.group, **study.options)
    relative = halves.relative_frequency_change.values, halves.relative_power_change.values
    print(f"Correlation of the changes: {halves.correlation:.2f}")
    print(f"The same of proportional changes: {stats.spearmanr(*relative).statistic:.2f}")

    sfreq, band = study.options["sfreq"], study.options["band"]
    times = study.tmin + np.arange(study.group[0].shape[-1]) / sfreq
    baseline, measures = (times >= -1) & (times <= 0), []
    for epochs in study.group:
        frequency = sc.freqslide.frequency_sliding(epochs, sfreq, band)[..., baseline]
        power = sc.freqslide.instantaneous_power(epochs, sfreq, band)[..., baseline]
        measures.append([frequency.mean(axis=-1), power.mean(axis=-1)])
    measures = np.array(measures)  # subjects, the two measures, trials, channels
    readings = {
        "Hilbert power": stats.zscore(measures, axis=(2, 3)),
        "Hilbert power, z-scored within each channel": stats.zscore(measures, axis=2),
        "Hilbert power, channels averaged": stats.zscore(measures.mean(axis=3), axis=2),
    }
    for name, scores in readings.items():
        t = stats.ttest_1samp([two_slopes(*subject) for subject in scores], 0).statistic
        print(f"Across trials, t of the low and the high slope, {name}:", t.round(2))


if __name__ == "__main__":
    warnings.simplefilter("ignore", sc.SpectralWarning)
    mne.set_log_level("error")
    for paper in (samaha_cohen, yoked_tau, stable_t, event_related, benwell):
        if paper.__name__ in sys.argv[1:] or not sys.argv[1:]:
            paper()
