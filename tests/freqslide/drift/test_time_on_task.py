import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal, stats

import spectral_confounds as sc
from spectral_confounds.freqslide.drift import time_on_task
from spectral_confounds.freqslide.drift._verdict import judge_drift
from spectral_confounds.simulate import Source, session
from spectral_confounds.stats._verdict import TTest

BAND = (8, 13)
QUICK = {"n_resamples": 500, "rng": 0}


def drift_of(source, n_trials=500, **options):
    data = session(n_trials, [source], n_channels=1, sfreq=128, duration=2, rng=0, **options)
    return time_on_task(data.data[:, 0], 128, BAND, onsets=data.onsets, **QUICK)


@pytest.fixture(scope="module")
def epochs():
    return session(30, n_channels=3, rng=1).data


def test_a_frequency_drift_is_found_and_measured():
    drift = drift_of(Source(10, frequency_drift=-0.6))
    assert drift.frequency.rho < 0
    assert drift.frequency.block_pvalue < 0.05 < drift.exponent.pvalue
    assert drift.debiased.slope == pytest.approx(-0.6, abs=0.2)
    assert (drift.verdict, drift.slope_unit) == ("robust", "hour")


def test_a_power_drift_fakes_a_sliding_trend_that_is_called_confounded():
    drift = drift_of(Source(9, amplitude=8, power_drift=6), n_trials=700)
    assert drift.power.rho > 0 > drift.frequency.rho
    assert max(drift.power.pvalue, drift.frequency.pvalue) < 0.01
    assert drift.debiased.slope == pytest.approx(0, abs=0.2)
    assert drift.verdict == "confounded"


def test_an_exponent_drift_is_found_and_measured():
    drift = drift_of(Source(10), exponent_drift=0.4)
    assert drift.exponent.slope == pytest.approx(0.4, abs=0.1)
    assert drift.exponent.values.mean() == pytest.approx(1.2, abs=0.05)


def test_noise_has_no_verdict_and_trends_at_the_nominal_rate():
    noise = sc.simulate.colored_noise((20, 600, 128), 128, 1.0, rng=0)
    drift = time_on_task(noise, 128, BAND, **QUICK)
    for trend in (drift.frequency, drift.power, drift.exponent):
        assert 0.025 < np.mean(trend.pvalue < 0.05) < 0.08
    longer = time_on_task(noise.reshape(100, 120, 128)[:, :5], 128, BAND, **QUICK)
    assert set(longer.verdict) == {"inconclusive"}


@pytest.mark.parametrize("power_method", ["hann", "hilbert"])
def test_trial_values_are_those_of_the_public_functions(epochs, power_method):
    options = {"tmin": -2.5, "window": (-1, 0), "resolve": (-0.5, 1), "power_method": power_method}
    drift = time_on_task(epochs, 250, BAND, **options, **QUICK)
    sliding = sc.freqslide.frequency_sliding(epochs, 250, BAND)

    def steps(values):
        return values[..., 498:878].reshape(30, 3, 76, 5).mean(axis=-1)

    if power_method == "hann":
        hann = sc.tfbaseline.hann_power(epochs, 250, range(8, 14), tmin=-2.5, average=False)
        power, at = hann.power.mean(axis=2), hann.times.round(6)
        mean, course = power[..., (at >= -1) & (at <= 0)], power[..., (at >= -0.5) & (at <= 1)]
    else:
        power = sc.freqslide.instantaneous_power(epochs, 250, BAND)
        mean, course = power[..., 375:626], steps(power)
    np.testing.assert_allclose(drift.times, np.linspace(-0.5, 1, 76), atol=1e-12)
    np.testing.assert_allclose(drift.frequency.values, sliding[..., 375:626].mean(axis=-1))
    np.testing.assert_allclose(drift.resolved_frequency.values, steps(sliding))
    np.testing.assert_allclose(drift.power.values, mean.mean(axis=-1))
    np.testing.assert_allclose(drift.resolved_power.values, course)
    expected = stats.spearmanr(range(30), course[:, 1, 40]).statistic
    assert drift.resolved_power.rho[1, 40] == pytest.approx(expected)
    spectra = signal.periodogram(epochs[..., 375:625], 250, "hann", detrend="linear")
    line = sc.aperiodic.fit_censored(*spectra, (2, 40))
    own = time_on_task(epochs[..., 375:625], 250, BAND, **QUICK)
    np.testing.assert_allclose(own.exponent.values, line.exponent)


def test_the_debiased_line_is_a_regression_over_blocks_with_gaps():
    data = session(60, [Source(amplitude=20, power_sd=1)], n_channels=1, duration=2, rng=2).data[
        :, 0
    ]
    data[20:30] = sc.simulate.colored_noise((10, 500), 250, 1.0, rng=0)
    numbers = np.r_[1:31, 71:101]
    trend = time_on_task(data, 250, BAND, trial_numbers=numbers, **QUICK).debiased
    blocks = np.array(
        [sc.freqslide.debiased_frequency(b, 250, BAND).frequency for b in np.split(data, 6)]
    )
    known = np.isfinite(blocks)
    assert not known[2]
    line = stats.linregress(numbers.reshape(6, 10).mean(axis=1)[known], blocks[known])
    assert (trend.slope, trend.stderr, trend.pvalue) == pytest.approx(
        (line.slope, line.stderr, line.pvalue)
    )


@pytest.mark.parametrize(
    ("usual", "debiased", "stderr", "verdict"),
    [
        (-1, -1, 0.1, "robust"),
        (-1, 1, 0.1, "masked"),
        (0, -1, 0.1, "masked"),
        (-1, 0, 0.1, "confounded"),
        (-1, -0.6, 0.3, "inconclusive"),  # more than half of the trend may be the rhythm's
        (0, 0, 0.1, "no effect"),
        (0, 0, 0.3, "inconclusive"),  # the interval reaches the smallest effect
        (0, np.nan, np.nan, "inconclusive"),
    ],
)
def test_verdicts_follow_the_checks_rule(usual, debiased, stderr, verdict):
    slope, excess = (
        TTest(*np.array([x, k * stderr, 8])) for k, x in [(1, debiased), (2, usual - 2 * debiased)]
    )
    assert judge_drift(usual, 0.01 if usual else 0.9, slope, excess, smallest=0.5) == verdict


def test_no_effect_needs_an_interval_that_rules_out_the_smallest_drift():
    data = session(100, [Source(10)], n_channels=1, rng=3)
    options = {"onsets": data.onsets, **QUICK}
    drift = time_on_task(data.data[:, 0], 250, BAND, **options)
    assert min(drift.frequency.pvalue, drift.debiased.pvalue) > 0.05
    assert drift.verdict == "inconclusive"
    reach = np.abs(drift.debiased.confidence_interval).max()
    for share, verdict in [(0.99, "inconclusive"), (1.01, "no effect")]:
        again = time_on_task(data.data[:, 0], 250, BAND, smallest_effect=share * reach, **options)
        assert again.verdict == verdict


@settings(max_examples=4, deadline=None, derandomize=True)
@given(st.integers(-15, 6))
def test_units_change_nothing_and_a_reversed_session_flips_the_drift(epochs, decade):
    plain = time_on_task(epochs[:20], 250, BAND, **QUICK)
    turned = time_on_task(epochs[19::-1] * 10.0**decade, 250, BAND, **QUICK)
    for name in ("frequency", "power", "exponent"):
        np.testing.assert_allclose(getattr(turned, name).rho, -getattr(plain, name).rho)


def test_a_bad_trial_spoils_its_channel_with_one_warning(epochs):
    broken = epochs.copy()
    broken[17, 1, 3] = np.nan
    with pytest.warns(sc.SpectralWarning, match=r"epochs\[17, 1\]") as caught:
        drift = time_on_task(broken, 250, BAND, resolve=(1, 2), **QUICK)
    assert len(caught) == 1
    assert np.isnan(drift.frequency.rho).tolist() == [False, True, False]
    assert np.isnan(drift.debiased.slope[1])
    table = pickle.loads(pickle.dumps(drift)).to_table()
    assert table["verdict"][1] == "inconclusive"
    assert drift.plot().get_xlabel() == "Trial"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"onsets": np.arange(30) * 5000}, "divide milliseconds"),
        ({"onsets": np.arange(31)}, "31 values"),
        ({"onsets": np.arange(30), "trial_numbers": np.arange(30)}, "not both"),
        ({"window": (1, 1.2)}, "at least 0.5 s"),
        ({"resolve": (0, 0.1)}, "holds none of the times"),
    ],
)
def test_bad_arguments(epochs, options, message):
    with pytest.raises(ValueError, match=message):
        time_on_task(epochs, 250, BAND, **options)


def test_a_low_pass_filter_inside_the_exponents_range_is_named():
    noise = sc.simulate.colored_noise((20, 2, 500), 250, 1.0, rng=0)
    filtered = signal.sosfiltfilt(signal.butter(8, 30, fs=250, output="sos"), noise)
    with pytest.warns(sc.SpectralWarning, match=r"roll-off .* near 2\d"):
        time_on_task(filtered, 250, BAND, **QUICK)
    drift = time_on_task(filtered, 250, BAND, freq_range=(2, 24), **QUICK)
    assert drift.exponent.values.mean() == pytest.approx(1.0, abs=0.15)


def test_too_few_trials(epochs):
    with pytest.raises(ValueError, match="at least 10"):
        time_on_task(epochs[:9], 250, BAND)


def test_the_motor_session_does_not_drift_at_oz(motor_session):
    oz = motor_session.get_data(["Oz"])[:, 0]
    drift = time_on_task(oz, 160, BAND, tmin=-2.5, window=(-1, 0), rng=0)
    assert len(oz) == 180
    assert (drift.frequency.rho, drift.power.rho) == pytest.approx((0.03, 0.05), abs=0.015)
    assert min(drift.frequency.pvalue, drift.power.pvalue) > 0.3
