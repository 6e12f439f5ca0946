import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from spectral_confounds.freqslide import bias_map
from spectral_confounds.simulate import alpha_trials


@pytest.mark.parametrize(
    ("band", "exponent", "amplitude", "raw", "demodulated"),
    [
        ((8, 12), 0.1, 0.1, 10.06, 10.06),
        ((8, 12), 2, 0.1, 9.86, 10.05),
        ((8, 12), 2, 15, 9.98, 10.07),
        ((5, 15), 0.91, 0.1, 9.54, 10.23),
        ((5, 15), 2, 0.1, 8.65, 10.23),
        ((5, 15), 2, 15, 9.20, 10.19),
    ],
)
def test_reference_means_of_a_plain_scipy_run(band, exponent, amplitude, raw, demodulated):
    for demodulate, expected in ((False, raw), (True, demodulated)):
        bias = bias_map(exponent, amplitude, band=band, n_trials=8000, demodulate=demodulate, rng=0)
        assert bias.estimate[0, 0] == pytest.approx(expected, abs=0.04)


def test_demodulation_leaves_the_bias_of_an_off_centre_rhythm():
    design = {"frequency": 9, "frequency_sd": 0.5, "n_trials": 2000, "rng": 0}
    bias = bias_map(1.45, [4.4, 8.6, 15], demodulate=True, **design)
    assert_allclose(bias.estimate[0] - 9, [0.79, 0.50, 0.20], atol=0.04)


def test_dividing_logarithms_pulls_the_estimate_to_the_centre_of_the_band():
    raw, log = (bias_map(1, 15, n_trials=500, demodulate=how, rng=0) for how in (False, "log"))
    assert log.rmse[0, 0] < 0.6 * raw.rmse[0, 0]
    assert log.rmse_from_truth[0, 0] > 2 * raw.rmse_from_truth[0, 0]
    with pytest.raises(ValueError, match="demodulate='power'.*'log'"):
        bias_map(demodulate="power")


def test_a_trial_whose_logarithms_cannot_be_divided_is_left_out(monkeypatch):
    def with_one_tiny_trial(*args, **options):
        trials = alpha_trials(*args, **options)
        trials.data[0] *= 1e-6
        return trials

    monkeypatch.setattr("spectral_confounds.simulate.alpha_trials", with_one_tiny_trial)
    bias = bias_map(1, 15, n_trials=3, demodulate="log", rng=0)
    half = np.ptp(bias.confidence_interval) / 2
    spread = np.sqrt(bias.rmse**2 - (bias.estimate - 10) ** 2).item()
    assert half == pytest.approx(12.706 * spread, rel=1e-4)  # the interval of two trials


def test_errors_and_intervals_where_the_noise_is_negligible():
    bias = bias_map(0.0, 1e4, frequency_sd=0.5, n_trials=1100, rng=0)
    assert bias.rmse[0, 0] == pytest.approx(0.5, rel=0.06)
    assert bias.rmse_from_truth[0, 0] < 0.002
    width = np.diff(bias.confidence_interval[:, 0, 0])
    assert width == pytest.approx(2 * 1.96 * 0.5 / np.sqrt(1100), rel=0.06)
    assert bias.time_course.mean() == pytest.approx(bias.estimate[0, 0])


def test_workers_change_nothing_and_the_picture_shows_the_estimates():
    alone, shared = (bias_map([1, 2], [1, 5, 9], n_trials=20, rng=1, n_jobs=n) for n in (1, 2))
    assert_array_equal(alone.time_course, shared.time_course)
    assert_array_equal(alone.plot().images[0].get_array(), alone.estimate)
    assert alone.to_table()["amplitudes"].tolist() == [1, 5, 9, 1, 5, 9]
