import numpy as np
import pytest
from scipy import optimize

import spectral_confounds as sc
from spectral_confounds.aperiodic import fit_additive, fit_fooof, power_spectrum

FREQS = np.arange(2, 40.1, 0.5)


def bell(centre, sd, freqs=FREQS):
    return np.exp(-0.5 * ((freqs - centre) / sd) ** 2)


def known_spectra(n_spectra, n_averages, alpha_ratio=(3, 15)):
    """Return spectra with an alpha and a beta peak, their exponents and their alpha peaks."""
    rng = np.random.default_rng(n_averages)
    limits = [(0.5, 2), (8, 12), (0.7, 1.5), alpha_ratio, (17, 25), (1.5, 3), (1, 4)]
    exponent, *peaks = (rng.uniform(*ends, (n_spectra, 1)) for ends in limits)
    mean = FREQS**-exponent
    for centre, sd, ratio in (peaks[:3], peaks[3:]):
        mean = mean + ratio * centre**-exponent * bell(centre, sd)
    alpha = np.hstack([peaks[0], peaks[2] * peaks[0] ** -exponent, 2 * peaks[1]])
    return mean * rng.gamma(n_averages, 1 / n_averages, mean.shape), exponent[:, 0], alpha


def coverage(estimate, stderr, truth):
    return np.mean(np.abs(estimate - truth) < 1.96 * stderr)


def test_noiseless_spectra_are_recovered():
    background = 3 * FREQS**-1.3
    power = background + np.array([0 * FREQS, bell(10, 1), bell(10, 1) + 0.2 * bell(21, 2)])
    fit = fit_additive(FREQS, power, (2, 40))
    assert fit.n_peaks.tolist() == [0, 1, 2]
    nan = np.nan
    np.testing.assert_allclose(fit.peak_frequency, [[nan, nan], [10, nan], [10, 21]], rtol=1e-5)
    np.testing.assert_allclose(fit.peak_power, [[nan, nan], [1, nan], [1, 0.2]], rtol=1e-4)
    np.testing.assert_allclose(fit.peak_bandwidth[2], [2, 4], rtol=1e-4)
    assert fit.peak_height[1, 0] == pytest.approx(np.log10(1 + 10**1.3 / 3), rel=1e-4)
    np.testing.assert_allclose(fit.background, [background] * 3, rtol=1e-4)
    np.testing.assert_allclose(fit.model, power, rtol=1e-4)


def test_the_estimate_and_its_errors_match_a_general_optimiser():
    def log_model(theta):
        offset, knee, exponent, height, centre, sd = theta
        return np.log(10**offset / (knee**exponent + FREQS**exponent) + height * bell(centre, sd))

    def deviance_residuals(theta):
        ratio = power / np.exp(log_model(theta))
        return np.sign(ratio - 1) * np.sqrt(2 * (ratio - 1 - np.log(ratio)))

    truth, n_averages = [2.0, 6.0, 2.0, 3.0, 15.0, 1.5], 2000
    noise = np.random.default_rng(0).gamma(n_averages, 1 / n_averages, FREQS.size)
    power = np.exp(log_model(truth)) * noise
    best = optimize.least_squares(deviance_residuals, truth).x
    slopes = optimize.approx_fprime(best, log_model)
    errors = np.sqrt(np.diag(np.linalg.inv(n_averages * slopes.T @ slopes)))

    fit = fit_additive(FREQS, power, (2, 40), n_averages=n_averages, knee=True, max_n_peaks=1)
    peak = [fit.peak_power[0], fit.peak_frequency[0], fit.peak_bandwidth[0] / 2]
    assert np.all(np.abs([fit.offset, fit.knee, fit.exponent, *peak] - best) < 0.1 * errors)
    peak = [
        fit.peak_power_stderr[0],
        fit.peak_frequency_stderr[0],
        fit.peak_bandwidth_stderr[0] / 2,
    ]
    ours = [fit.offset_stderr, fit.exponent_stderr, *peak]
    np.testing.assert_allclose(ours, errors[[0, 2, 3, 4, 5]], rtol=0.02)


# Now and then a single periodogram's peaks are too unsure to report, and its doubt says so.
@pytest.mark.filterwarnings(r"ignore:.*\([12] of 1500 spectra\) is hardly explained")
@pytest.mark.parametrize("alpha_ratio", [(3, 15), (50, 400)])
@pytest.mark.parametrize(("n_averages", "worst"), [(1, 0.22), (5, 0.095), (30, 0.038)])
def test_exponents_are_accurate_and_intervals_cover(n_averages, worst, alpha_ratio):
    power, truth, _ = known_spectra(1500, n_averages, alpha_ratio)
    fit = fit_additive(FREQS, power, (2, 40), n_averages=n_averages)
    assert np.sqrt(np.mean((fit.exponent - truth) ** 2)) < worst
    assert 0.92 <= coverage(fit.exponent, fit.exponent_stderr, truth) <= 0.98
    assert 0.92 <= coverage(fit.offset, fit.offset_stderr, 0) <= 0.98


@pytest.mark.parametrize("stated", [30, 1])
def test_peak_intervals_cover_even_without_n_averages(stated):
    power, _, alpha = known_spectra(1000, 30)
    fit = fit_additive(FREQS, power, (2, 40), n_averages=stated)
    assert np.mean(fit.n_peaks == 2) > 0.95
    for name, truth in zip(
        ("peak_frequency", "peak_power", "peak_bandwidth"), alpha.T, strict=True
    ):
        estimate, stderr = getattr(fit, name)[:, 0], getattr(fit, f"{name}_stderr")[:, 0]
        assert 0.92 <= coverage(estimate, stderr, truth) <= 0.98


def test_it_beats_fooof_on_single_periodograms():
    power, truth, _ = known_spectra(100, 1)
    theirs = fit_fooof(FREQS, power, (2, 40), max_n_peaks=2, peak_width_limits=(1, 8))
    errors = [np.std(fit.exponent - truth) for fit in (fit_additive(FREQS, power, (2, 40)), theirs)]
    assert errors[0] < 0.7 * errors[1]  # the benchmark measures the ratio on ten times as many


@pytest.mark.parametrize(
    ("seconds", "options"),
    [(1, {"taper": None}), (2, {}), (1, {"pad_to": 4}), (20, {"segment": 2, "overlap": 0.75})],
)
def test_pure_noise_has_no_peak(seconds, options):
    noise = sc.simulate.colored_noise((600, 100 * seconds), 100, 1.0, rng=0)
    spectrum = power_spectrum(noise, 100, **options)
    fit = fit_additive(spectrum.freqs, spectrum.power, (2, 40), n_averages=spectrum.n_averages)
    assert np.mean(fit.n_peaks == 0) >= 0.95
    assert 0.92 <= coverage(fit.exponent, fit.exponent_stderr, 1.0) <= 0.98


def test_the_knee_is_in_hertz_and_flagged():
    power = 1 / (np.array([[12.0], [0.0], [1.0], [60.0]]) ** 2 + FREQS**2)
    fit = fit_additive(FREQS, power, (2, 40), knee=True)
    np.testing.assert_allclose(fit.knee, [12, 0, 1, 60], atol=0.05)
    np.testing.assert_allclose(fit.exponent, 2, atol=0.005)
    assert fit.knee_in_range.tolist() == [True, False, False, False]


def test_misfit_widens_the_errors_and_wrinkles_are_not_peaks():
    clean = 1 / FREQS + 0.5 * bell(10, 1)
    wrinkled = clean * np.exp(0.08 * np.sin(FREQS))
    fit = fit_additive(FREQS, [clean, wrinkled], (2, 40), n_averages=100_000)
    assert fit.n_peaks.tolist() == [1, 1]
    assert fit.exponent_stderr[1] > 20 * fit.exponent_stderr[0]
    assert abs(fit.exponent[1] - 1) < 2 * fit.exponent_stderr[1]


def test_a_long_real_recording_keeps_few_peaks_and_honest_errors(data_dir):
    import mne

    runs = sorted((data_dir / "motor-session").glob("*.edf"))[2:]
    series = [
        mne.io.read_raw_edf(run, verbose="error").get_data(["Oz..", "C3..", "Fz.."]) for run in runs
    ]
    each = [power_spectrum(x[:, :-160], 160, segment=2) for x in series]
    power, n_averages = np.mean([s.power for s in each], axis=0), sum(s.n_averages for s in each)
    fit = fit_additive(each[0].freqs, power, (2, 40), n_averages=n_averages, max_n_peaks=12)
    assert n_averages > 600
    assert fit.n_peaks.max() <= 4
    assert fit.exponent_stderr.min() > 0.01  # the noise alone would give 0.006


@pytest.mark.parametrize("n_bins", [5, 8, 9])
def test_few_bins_get_few_peaks(n_bins):
    power = np.random.default_rng(0).exponential(size=(200, n_bins))
    fit = fit_additive(FREQS[:n_bins], power, (2, FREQS[n_bins - 1]))
    assert np.isfinite(fit.exponent_stderr).all()
    assert fit.n_peaks.max() <= (n_bins - 5) // 3


def test_the_vectorised_exp_and_log_are_accurate():
    from spectral_confounds.aperiodic._model._math_kernel import exp, log

    x = np.linspace(-200, 200, 1001)
    powers, logs = np.array([(exp(value), log(exp(value))) for value in x]).T
    np.testing.assert_allclose(powers, np.exp(x), rtol=1e-12)
    np.testing.assert_allclose(logs, x, atol=1e-12)
