import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, stats

import spectral_confounds as sc
from spectral_confounds.aperiodic import coupling, coupling_models, segment_coupling

SFREQ = 125


def make_group(yoked, n_subjects=12, n_trials=80, **options):
    simulate = partial(sc.simulate.coupled_epochs, n_trials, SFREQ, yoked=yoked, duration=1.0)
    return [simulate(rng=seed, **options) for seed in range(n_subjects)]


def test_segments_equal_a_plain_loop():
    epochs = sc.simulate.colored_noise((6, 300), SFREQ, 1.0, rng=0)
    levels, powers = [], []
    for segment in epochs[:, :250].reshape(12, 125):  # none spans two epochs
        freqs, power = signal.periodogram(segment, SFREQ)
        fitted = [2, 3, 21, 22, 23, 24, 25]
        line = np.polyfit(1 / freqs[fitted], power[fitted], 1)
        levels.append(line[0])
        powers.append(np.mean(power[8:13] - np.polyval(line, 1 / freqs[8:13])))
    result = segment_coupling(epochs, SFREQ)
    assert_allclose(result.level, levels)
    assert_allclose(result.power, powers)
    assert result.tau == stats.kendalltau(levels, powers).statistic
    assert np.isnan(result.exponent_tau)


def test_the_fooof_variant_correlates_offset_and_exponent():
    group = make_group(True, n_subjects=2, n_trials=12)
    fit = partial(sc.aperiodic.fit_fooof, max_n_peaks=1)
    result = coupling(group, SFREQ, fit=fit)
    direct = fit(*signal.periodogram(group[1], SFREQ), (2, 25))
    above = (direct.power - direct.background)[:, 6:11].mean(axis=-1)
    assert result.tau[1] == stats.kendalltau(direct.offset, above).statistic
    assert result.exponent.tau[1] == stats.kendalltau(direct.exponent, above).statistic
    assert list(result.to_table()) == ["subject", "tau", "exponent_tau"]


@pytest.mark.parametrize(("state", "reference"), [("EC", -0.14), ("EO", -0.32)])
@pytest.mark.parametrize("exponent", [None, 1])
def test_resting_recordings(rest_eyes, state, reference, exponent):
    models = coupling_models(rest_eyes[state]["Pz"], 256, exponent=exponent, rng=0)
    assert models.observed.estimate == pytest.approx(reference, abs=0.01)
    assert models.non_yoked.confidence_interval[1] < 0
    assert models.yoked.estimate > models.non_yoked.estimate


@pytest.mark.parametrize(("yoked", "model"), [(False, "additive"), (True, "multiplicative")])
def test_the_search_finds_the_weights_and_the_model(yoked, model):
    group = make_group(yoked, noise_weight=(2, 0.55), rhythm_weight=(2.5, 0.7))
    models = coupling_models(group, SFREQ, rng=0)
    assert models.resembles == model
    assert_allclose(np.median(models.weights[:, int(yoked)], axis=0), [2, 0.55, 2.5, 0.7], rtol=0.3)
    assert models.mismatch.mean() < 0.2


@pytest.mark.parametrize(("yoked", "model"), [(False, "additive"), (True, "multiplicative")])
def test_a_steep_background_and_steady_sines_do_not_mislead(yoked, model):
    rng = np.random.default_rng(0)
    gains = np.exp(0.3 * rng.normal(size=(2, 20, 100, 1)))
    noise = sc.simulate.colored_noise((20, 100, SFREQ), SFREQ, 2.0, rotation_frequency=10, rng=rng)
    alpha = sc.simulate.sines(noise.shape, SFREQ, 10, amplitude=10, frequency_sd=0.5, rng=rng)
    models = coupling_models(gains[0] * noise + gains[0 if yoked else 1] * alpha, SFREQ, rng=rng)
    assert models.noise_exponent.mean() == pytest.approx(2, abs=0.1)
    assert models.resembles == model


def test_without_a_rhythm_tau_is_negative_and_no_model_is_claimed():
    group = [sc.simulate.colored_noise(60 * SFREQ, SFREQ, 1.0, rng=seed) for seed in range(12)]
    models = coupling_models(group, SFREQ, rng=0)
    assert models.observed.confidence_interval[1] < 0
    assert models.resembles == "undecided"


def test_units_and_workers_change_nothing():
    group = make_group(True, n_subjects=3, n_trials=30)
    first = coupling_models(group, SFREQ, rng=0)
    second = coupling_models([1e-15 * x for x in group], SFREQ, rng=0, n_jobs=2)
    pd.testing.assert_frame_equal(
        *(pd.DataFrame(pickle.loads(pickle.dumps(m)).to_table()) for m in (first, second))
    )
    assert_array_equal(first.observed.tau, [segment_coupling(x, SFREQ).tau for x in group])


@pytest.mark.parametrize("value", [np.nan, 0.0])
def test_a_bad_segment_costs_only_its_subject(value):
    group = make_group(True, n_subjects=4, n_trials=20)
    good = coupling(group, SFREQ).tau
    group[1][5] = value
    with pytest.warns(sc.SpectralWarning, match=r"group\[1\]: data\[5\]") as caught:
        models = coupling_models(group, SFREQ, rng=0)
    assert len(caught) == 1
    assert np.isnan([models.observed.tau[1], models.yoked.tau[1]]).all()
    interval = stats.ttest_1samp(good[[0, 2, 3]], 0).confidence_interval()
    assert_allclose(models.observed.confidence_interval, interval)
    means = [line.get_xdata()[0] for line in models.plot().lines[:6:2]]
    assert means == [models.observed.estimate, models.non_yoked.estimate, models.yoked.estimate]


@pytest.mark.parametrize(
    ("shape", "options", "message"),
    [
        ((20, 3, 125), {}, "one channel"),
        ((600,), {}, "4 segment"),
        ((20, 100), {}, "at least 1 s"),
        ((20, 125), {"segment": 1024}, "milliseconds"),
        ((20, 125), {"band": (20, 30)}, "inside freq_range"),
        ((20, 125), {"band": (18, 22)}, "does not cover"),
        ((20, 125), {"band": (10.2, 10.6)}, "no bin"),
        ((20, 125), {"segment": 0.4}, "frequency bins"),
    ],
)
def test_bad_arguments(shape, options, message):
    with pytest.raises(ValueError, match=message):
        segment_coupling(np.random.default_rng(0).normal(size=shape), SFREQ, **options)


def test_filters_and_hum_are_named_and_chance_dips_are_not():
    noise = sc.simulate.colored_noise(250 * 400, 250, 1.2, rng=0)
    sc.aperiodic.segment_coupling(noise, 250)
    high_passed = signal.sosfiltfilt(signal.butter(4, 4, "high", fs=250, output="sos"), noise)
    hum = 30 * noise.std() * np.sin(2 * np.pi * 50.3 * np.arange(noise.size) / 250)
    for data, cause in ((high_passed, "high-pass"), (noise + hum, "line at 50 Hz")):
        with pytest.warns(sc.SpectralWarning, match=cause):
            sc.aperiodic.segment_coupling(data, 250)


def test_segments_whose_fit_fails_are_counted():
    def failing(freqs, power, freq_range):
        return sc.aperiodic.fit_censored(freqs, np.r_[np.nan * power[:2], power[2:]], freq_range)

    noise = sc.simulate.colored_noise((20, 250), 250, 1.0, rng=0)
    with pytest.warns(sc.SpectralWarning, match="failed in 2 of 20"):
        assert np.isfinite(sc.aperiodic.segment_coupling(noise, 250, fit=failing).tau)
