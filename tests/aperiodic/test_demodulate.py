from functools import partial

import numpy as np
import pytest

import spectral_confounds as sc
from spectral_confounds import aperiodic


def plain_demodulate(series, sfreq, divide="amplitude"):
    transform = np.fft.rfft(series)
    x = np.log10(np.fft.rfftfreq(series.size, 1 / sfreq)[1:])
    y = np.log10(np.abs(transform[1:]))
    curves = [np.polyval(np.polyfit(x, y, order), x) for order in range(1, 6)]
    errors = [np.mean((y - curve) ** 2) for curve in curves]
    best = curves[np.argmin(x.size * np.log(errors) + np.arange(2, 7) * np.log(x.size))]
    if divide == "log":
        flat = 10 ** (y / best) * np.exp(1j * np.angle(transform[1:]))
        return np.fft.irfft(np.r_[0, flat], series.size)
    unit_density = np.sqrt(sfreq * series.size / 2)
    return np.fft.irfft(np.r_[0, transform[1:] / 10**best], series.size) * unit_density


@pytest.mark.parametrize("duration", [3.0, 255 / 256])
def test_equals_the_published_steps(duration):
    data = sc.simulate.alpha_trials(20, exponent=2, amplitude=8, duration=duration, rng=0).data
    expected = [plain_demodulate(series, 256) for series in data]
    np.testing.assert_allclose(aperiodic.demodulate(data, 256), expected, atol=1e-8)
    np.testing.assert_allclose(aperiodic.demodulate(1e-15 * (data + 6e4), 256), expected, atol=1e-7)
    checked = aperiodic.demodulate(data, 256, fit=partial(aperiodic.fit_polynomial, max_order=5))
    np.testing.assert_allclose(checked, expected, atol=1e-8)


def test_dividing_logarithms_equals_the_literal_steps_and_depends_on_the_unit():
    data = sc.simulate.alpha_trials(20, exponent=2, amplitude=8, rng=0).data
    for scaled in (data, 1000 * data):
        expected = [plain_demodulate(series, 256, "log") for series in scaled]
        np.testing.assert_allclose(
            aperiodic.demodulate(scaled, 256, divide="log"), expected, atol=1e-9
        )
    assert not np.allclose(aperiodic.demodulate(data, 256, divide="log"), expected, atol=0.01)


@pytest.mark.parametrize("function", [aperiodic.demodulate, aperiodic.demodulation_steps])
def test_logarithms_are_not_divided_where_the_fit_reaches_one(function):
    data = sc.simulate.alpha_trials(3, exponent=2, amplitude=8, rng=0).data
    for unit in (1e-6, 1e-3):  # the fitted logarithm is negative throughout, or passes zero
        with pytest.raises(ValueError, match="must be well above 1.* such as microvolts"):
            function(unit * data, 256, divide="log")
    with pytest.warns(sc.SpectralWarning, match="magnifies the noise"):
        function(0.05 * data, 256, divide="log")
    with pytest.raises(ValueError, match="divide='power'.*'log'"):
        function(data, 256, divide="power")


@pytest.mark.parametrize("divide", ["amplitude", "log"])
def test_the_steps_lead_to_the_result(divide):
    data = sc.simulate.alpha_trials(3, exponent=1, amplitude=8, rng=0).data
    steps = aperiodic.demodulation_steps(data, 256, divide=divide)
    np.testing.assert_array_equal(steps.demodulated, aperiodic.demodulate(data, 256, divide=divide))
    after = np.fft.rfft(steps.demodulated)[:, 1:] * np.sqrt(2 / (256 * 768))
    np.testing.assert_allclose(after, steps.flattened * np.exp(1j * steps.phase), atol=1e-10)


@pytest.mark.parametrize(
    "fit",
    [
        aperiodic.fit_additive,
        aperiodic.fit_censored,
        aperiodic.fit_robust,
        partial(aperiodic.fit_fooof, max_n_peaks=1),
    ],
)
def test_any_fit_flattens_the_background_and_keeps_the_rhythm(fit):
    data = sc.simulate.colored_noise((40, 512), 128, 1.5, rng=0)
    data += sc.simulate.sines(data.shape, 128, 10, amplitude=0.5, rng=1)
    flat = aperiodic.demodulate(data, 128, fit=fit, freq_range=(1, 50))
    mean = aperiodic.power_spectrum(flat, 128).mean()
    assert abs(aperiodic.fit_censored(mean.freqs, mean.power, (2, 50)).exponent) < 0.25
    assert mean.freqs[mean.power.argmax()] == 10


def test_the_gain_is_held_outside_the_range():
    data = sc.simulate.colored_noise(256, 128, 1.5, rng=0)
    steps = aperiodic.demodulation_steps(data, 128, freq_range=(4, 30))
    for outside in (steps.freqs <= 4, steps.freqs >= 30):
        assert np.ptp(steps.fitted_amplitude[outside]) == 0


def test_a_negative_linear_background_is_bridged():
    data = sc.simulate.colored_noise((5, 512), 128, 2.0, rng=0)
    with pytest.warns(sc.SpectralWarning, match="not positive") as caught:
        flat = aperiodic.demodulate(data, 128, fit=aperiodic.fit_linear)
    assert len(caught) == 1
    assert np.isfinite(flat).all()


def test_an_empty_bin_does_not_bend_the_fit():
    counts = np.round(sc.simulate.colored_noise(512, 128, 1.0, offset=3, rng=0))
    counts[0] -= counts[::2].sum() - counts[1::2].sum()  # the Nyquist bin is now exactly zero
    nearly = counts + 0.3 * (-1.0) ** np.arange(512)
    flat, expected = aperiodic.demodulate([counts, nearly], 128)
    assert np.corrcoef(flat, expected)[0, 1] > 0.99


def test_a_fit_must_be_a_function():
    with pytest.raises(TypeError, match="must be a function such as"):
        aperiodic.demodulate(np.random.default_rng(0).normal(size=256), 128, fit="fooof")
