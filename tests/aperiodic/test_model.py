"""The model's terms, lines, blur and doubts, against known truths and real recordings."""

import warnings

import mne
import numpy as np
import pytest

import spectral_confounds as sc
from spectral_confounds.aperiodic import fit_additive, fit_censored, power_spectrum
from spectral_confounds.aperiodic._model import EVERY_TERM, Blur, decompose

FREQS = np.arange(2, 40.1, 0.5)
ALL = dict.fromkeys(("knee", "floor", "muscle", "two_slopes", "heavy_flanks"), True)
# All fall with an exponent of 2, once their term is allowed for.
BENT = {
    "knee": 1 / (6**2 + FREQS**2),
    "floor": FREQS**-2 + 20.0**-2,
    "muscle": FREQS**-2 + 3e-3 / (1 + (25 / FREQS) ** 3),
    "two_slopes": FREQS**-2 * (1 + (8 / FREQS) ** 4) ** (-1.2 / 4),
}


def bell(centre, sd, freqs=FREQS):
    return np.exp(-0.5 * ((freqs - centre) / sd) ** 2)


def noisy(mean, n_averages, n_spectra=100):
    return mean * np.random.default_rng(0).gamma(n_averages, 1 / n_averages, (n_spectra, mean.size))


def quietly(fit, *args, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sc.SpectralWarning)
        return fit(*args, **options)


@pytest.mark.parametrize("blur", [None, Blur.of_bandwidth(2.0), Blur.of_wavelets(7)])
def test_derivatives_match_finite_differences(blur):
    power = BENT["knee"] + BENT["muscle"] + 0.1 / (1 + (FREQS - 10) ** 2)
    parts = decompose(FREQS, power[np.newaxis], terms=EVERY_TERM, blur=blur, peak_in=(8, 12))
    batch, models = parts._batch, parts._choice.models
    first = batch.problem.n_background
    models.theta[0, 2:first] += 0.3  # off the bounds
    models.theta[0, first + 3] = 0.4
    size = models.sizes[0]
    moved = models.take(np.zeros(2 * size, dtype=int))
    moved.theta[:, :size] += 1e-5 * np.vstack([np.eye(size), -np.eye(size)])
    up, down = np.split(batch.refine(moved, n_fixed=size).model, 2)
    np.testing.assert_allclose(batch.differentiate(models)[0], (up - down) / 2e-5, 1e-4, 1e-6)


@pytest.mark.parametrize(
    ("term", "field", "truth"),
    [
        ("knee", "knee", 6),
        ("floor", "floor", 20.0**-2),
        ("muscle", "muscle", 3e-3),
        ("two_slopes", "low_exponent", 0.8),
        ("two_slopes", "break_frequency", 8),
    ],
)
def test_each_term_recovers_its_truth(term, field, truth):
    power = noisy(BENT[term] + 0.05 * bell(10, 1), 300)
    fit = quietly(fit_additive, FREQS, power, (2, 40), n_averages=300, **{term: True})
    assert np.median(fit.exponent) == pytest.approx(2, abs=0.03)
    assert np.median(getattr(fit, field)) == pytest.approx(truth, rel=0.06)
    assert np.mean(np.abs(fit.exponent - 2) < 1.96 * fit.exponent_stderr) > 0.88
    assert np.mean(fit.n_peaks == 1) > 0.95


@pytest.mark.parametrize("term", ["knee", "floor", "muscle"])
def test_a_bend_is_flagged_and_makes_no_peak(term):
    doubt = term.replace("muscle", "floor")
    mean = 1 / (9**3 + FREQS**3) if term == "knee" else BENT[term]
    with pytest.warns(sc.SpectralWarning, match=f"{term}=True"):
        fit = fit_additive(FREQS, noisy(mean, 100), (2, 40), n_averages=100)
    assert np.mean(fit.doubt == doubt) > 0.8
    assert np.mean(fit.n_peaks == 0) > 0.9


def test_a_floor_under_a_wide_range_is_flagged():
    freqs = np.arange(3, 400, 0.5)
    power = noisy(freqs**-2 + 0.1 * bell(10, 1, freqs) + 1e-4, 60, 10)
    fit = fit_additive(freqs, power, (3, 399), n_averages=60, floor=True)
    np.testing.assert_allclose(fit.exponent, 2, atol=0.08)
    np.testing.assert_allclose(fit.peak_frequency, np.full((10, 1), 10), atol=0.2)


def test_terms_that_are_not_needed_change_nothing_but_the_errors():
    power = noisy(FREQS**-1.5 + 0.2 * bell(10, 1) + 0.02 * bell(20, 2), 30, 300)
    plain = fit_additive(FREQS, power, (2, 40), n_averages=30, heavy_flanks=True)
    full = quietly(fit_additive, FREQS, power, (2, 40), n_averages=30, **ALL)
    assert np.mean(np.abs(full.exponent - plain.exponent) < 1e-9) > 0.95
    assert np.median(full.exponent_stderr / plain.exponent_stderr) > 1.5


def test_two_rhythms_do_not_pass_for_a_knee():
    rng = np.random.default_rng(0)
    knee, alpha, beta = (rng.uniform(*ends, (300, 1)) for ends in ((3, 10), (3, 15), (1, 4)))
    mean = 1 / (knee**2 + FREQS**2)
    mean += alpha * mean[:, [16]] * bell(10, 1.4) + beta * mean[:, [32]] * bell(18, 2.8)
    power = mean * rng.gamma(300, 1 / 300, mean.shape)
    fit = quietly(fit_additive, FREQS, power, (2, 40), n_averages=300, knee=True)
    assert np.abs(fit.exponent - 2).max() < 0.3


def test_a_lorentzian_rhythm_is_one_peak():
    power = noisy(FREQS**-1.5 + 1 / (1 + ((FREQS - 10) / 0.8) ** 2), 300)
    fit = fit_additive(FREQS, power, (2, 40), n_averages=300, heavy_flanks=True)
    assert np.mean(fit.n_peaks == 1) > 0.95
    assert np.median(fit.peak_flanks[:, 0]) > 0.9
    assert np.median(fit.exponent) == pytest.approx(1.5, abs=0.03)


def test_a_single_periodogram_has_an_unbiased_offset():
    power = noisy(FREQS**-1.5 + 0.2 * bell(10, 1) + 0.02 * bell(20, 2), 1, 2000)
    assert abs(fit_additive(FREQS, power, (2, 40)).offset.mean()) < 0.04


def test_lines_are_listed_and_leave_the_peaks_and_the_exponent_alone():
    clean = sc.simulate.colored_noise((40, 1000), 250, 1.5, rng=0)
    clean += sc.simulate.sines(clean.shape, 250, 10, amplitude=0.6, frequency_sd=0.7, rng=1)
    lines = [17.1, 34.2, 50.0, 51.3 + 17.1]
    hum = sum(sc.simulate.sines(clean.shape, 250, f, amplitude=1, rng=2) for f in lines)
    spectra = power_spectrum(np.stack([clean, clean + hum], axis=1), 250).mean()
    options = {"n_averages": spectra.n_averages, "max_n_peaks": 1}
    fit = fit_additive(spectra.freqs, spectra.power, (2, 80), **options)
    np.testing.assert_allclose(fit.line_frequency, [[np.nan] * 4, lines], atol=0.02)
    np.testing.assert_allclose(fit.peak_frequency[:, 0], 10, atol=0.3)
    assert abs(np.diff(fit.exponent)) < fit.exponent_stderr[0]


def test_a_multitaper_plateau_is_flagged_or_undone():
    data = sc.simulate.colored_noise((100, 250), 250, 1.5, rng=0)
    data += sc.simulate.sines(data.shape, 250, 12, amplitude=0.7, frequency_sd=0.5, rng=1)
    each, freqs = mne.time_frequency.psd_array_multitaper(data, 250, verbose="error")
    with pytest.warns(sc.SpectralWarning, match="Pass the smoothing as blur"):
        fit_additive(freqs, each.mean(axis=0), (2, 40), n_averages=100)
    fit = quietly(fit_additive, freqs, each.mean(axis=0), (2, 40), n_averages=100, blur=7.2)
    np.testing.assert_allclose(fit.peak_frequency, [12], atol=0.4)


@pytest.mark.parametrize("sd", [0.5, 1, 2, 3])
def test_a_trough_of_any_width_is_flagged(sd):
    power = noisy((FREQS**-1.3 + 0.3 * bell(10, 1)) * (1 - 0.88 * bell(28, sd)), 100, 20)
    fit = quietly(fit_additive, FREQS, power, (2, 40), n_averages=100)
    assert np.mean((fit.doubt != "") | (np.abs(fit.exponent - 1.3) < 0.1)) >= 0.95


def test_more_peaks_than_the_cap_are_flagged():
    power = FREQS**-1 * (1 + 6 * sum(bell(centre, 1) for centre in (10, 18, 26, 34)))
    with pytest.warns(sc.SpectralWarning, match="max_n_peaks"):
        fit = fit_additive(FREQS, noisy(power, 100, 1)[0], (2, 40), n_averages=100, max_n_peaks=3)
    assert fit.doubt == "peaks"


@pytest.mark.parametrize("n_averages", [1, 10, 300])
def test_sound_spectra_are_not_doubted(n_averages):
    power = noisy(FREQS**-1.5 + 0.2 * bell(10, 1) + 0.02 * bell(20, 2), n_averages, 1000)
    fit = quietly(fit_additive, FREQS, power, (2, 40), n_averages=n_averages)
    assert np.mean(fit.doubt != "") < 0.01


def test_each_spectrum_may_have_its_own_number_of_averages():
    counts = np.array([5, 50, 500])
    power = np.array([noisy(1 / FREQS, count, 1)[0] for count in counts])
    together = fit_additive(FREQS, power, (2, 40), n_averages=counts).exponent_stderr
    alone = [
        fit_additive(FREQS, p, (2, 40), n_averages=k) for p, k in zip(power, counts, strict=True)
    ]
    np.testing.assert_allclose(together, [fit.exponent_stderr for fit in alone])
    with pytest.raises(ValueError, match=r"n_averages has shape \(2,\)"):
        fit_additive(FREQS, power, (2, 40), n_averages=counts[:2])


def test_the_plot_shows_the_residual():
    power = noisy(1 / FREQS + bell(10, 1), 30, 1)[0]
    fit = fit_additive(FREQS, power, (2, 40), n_averages=30)
    axes = fit.plot().figure.findobj(lambda artist: hasattr(artist, "get_ydata"))
    residual = 10 * np.log10(power / fit.model)
    curves = [line.get_ydata() for line in axes if np.size(line.get_ydata()) == FREQS.size]
    assert any(np.allclose(curve, residual) for curve in curves)


def test_real_exponents_do_not_leap_between_neighbours(data_dir):
    data = np.load(data_dir / "development" / "eyes_closed.npz")
    positions = data["positions"]
    near = np.linalg.norm(positions[:, np.newaxis] - positions, axis=-1).argsort()[:, 1:5]
    exponent = quietly(fit_additive, data["freqs"], data["power"], (2, 40)).exponent
    assert np.sum(np.abs(exponent - np.median(exponent[:, near], axis=-1)) > 0.75) <= 15


def test_real_exponents_repeat_within_their_errors(rest_eyes):
    series = np.concatenate([list(state.values()) for state in rest_eyes.values()])
    epochs = np.moveaxis(series.reshape(*series.shape[:2], 30, -1), 2, 0)
    halves = [power_spectrum(epochs[start::2], 256).mean() for start in (0, 1)]
    odd, even = (
        quietly(fit_additive, s.freqs, s.power, (2, 40), n_averages=s.n_averages) for s in halves
    )
    lines = [quietly(fit_censored, s.freqs, s.power, (2, 40)).exponent.ravel() for s in halves]
    assert np.corrcoef(odd.exponent.ravel(), even.exponent.ravel())[0, 1] > np.corrcoef(lines)[0, 1]
    errors = np.hypot(odd.exponent_stderr, even.exponent_stderr)
    assert np.mean(np.abs(odd.exponent - even.exponent) < 1.96 * errors) > 0.9


@pytest.mark.parametrize("light", [13, 17, 21])
def test_real_flicker_is_a_line_that_leaves_the_exponent_alone(data_dir, light):
    epochs = mne.read_epochs(sorted((data_dir / "flicker").glob("*.fif"))[-1], verbose="error")
    mean = power_spectrum(epochs[f"{light}Hz"].get_data(tmin=1), 128).mean()
    fit, without = (
        quietly(fit_additive, mean.freqs, mean.power, (2, 40), n_averages=mean.n_averages, **more)
        for more in ({}, {"exclude": [(k * light - 1, k * light + 1) for k in (1, 2, 3)]})
    )
    assert np.nanmin(np.abs(fit.line_frequency[0] - light)) < 0.05
    assert abs(np.mean(fit.exponent - without.exponent)) < 0.03


def test_a_peak_kept_in_a_band_is_the_bands_own_and_not_a_neighbours_flank():
    power = noisy(FREQS**-1.4 + 2 * bell(10, 0.6) + 0.1 * bell(19, 0.6), 60)
    parts = decompose(FREQS, power, n_averages=60, peak_in=(13, 30), lines=False)
    np.testing.assert_allclose(parts.peak_frequency[:, 0], 19, atol=0.5)


@pytest.mark.parametrize("n_averages", [1, 30])
def test_a_weak_knee_is_fitted_and_its_errors_cover(n_averages):
    mean = 1 / (2.0**2 + FREQS**2) + 0.06 * bell(10, 1) + 0.005 * bell(20, 2)
    power = noisy(mean, n_averages, 400)
    fit = quietly(fit_additive, FREQS, power, (2, 40), n_averages=n_averages, knee=True)
    assert np.mean(np.abs(fit.exponent - 2) < 1.96 * fit.exponent_stderr) > 0.94
    assert np.sqrt(np.mean((fit.exponent - 2) ** 2)) < 0.42 / np.sqrt(n_averages)


def test_peaks_do_not_take_over_the_few_bins_of_the_lowest_octaves():
    slow = 3 / (1 + (FREQS / 5) ** 6)
    muscle = 14 * bell(29, 6) + 0.5 * (FREQS / 8) ** 2 / (1 + (FREQS / 30) ** 2)
    fit = quietly(fit_additive, FREQS, noisy(slow + muscle, 20, 200), (2, 40), n_averages=20)
    assert np.mean(fit.background[:, 0] < 0.25 * fit.model[:, 0]) < 0.02
    assert fit.exponent.std() < 0.15
