import numpy as np
import pandas as pd
import pytest
from scipy import stats

import spectral_confounds as sc
from spectral_confounds.freqslide.drift import (
    frequency_power_relation,
    group_time_on_task,
    time_on_task,
)
from spectral_confounds.simulate import Source, session

BAND = (8, 13)
LINE = np.array([[0.04 * k, 0.0, 0.09] for k in range(4)])


def simulate(source, n_subjects, n_trials, n_channels=1):
    options = {"n_channels": n_channels, "sfreq": 128, "tmin": 0, "duration": 2}
    return [session(n_trials, [source], **options, rng=k) for k in range(n_subjects)]


def analyse(sessions, **options):
    onsets = [s.onsets for s in sessions]
    return group_time_on_task([s.data for s in sessions], 128, BAND, onsets=onsets, **options)


def test_a_fifth_of_a_hertz_an_hour_is_recovered_in_a_group_of_the_papers_size():
    drift = analyse(simulate(Source(9.5, frequency_drift=-0.2), 34, 700))
    assert drift.debiased.estimate == pytest.approx(-0.2, abs=0.05)
    assert drift.verdict == "robust"
    expected = stats.ttest_1samp(drift.debiased.values, 0)
    assert drift.debiased.statistic == pytest.approx(expected.statistic)
    assert drift.debiased.confidence_interval == pytest.approx(expected.confidence_interval())
    line = sc.stats.polynomial_trend(drift.pooled["order"], drift.pooled["frequency"])
    assert line.confidence_interval[1, 1] < 0


def test_a_steady_group_has_no_effect_only_if_the_smallest_one_is_ruled_out():
    sessions = simulate(Source(10), 8, 300)
    assert analyse(sessions).verdict == "no effect"
    assert analyse(sessions, smallest_effect=0.01).verdict == "inconclusive"


def test_power_drift_alone_is_confounded():
    drift = analyse(simulate(Source(9, power_drift=6), 8, 300))
    assert drift.frequency.confidence_interval[1] < 0 < drift.power.confidence_interval[0]
    assert drift.verdict == "confounded"
    assert drift.to_table()["measure"].tolist() == ["frequency", "power", "exponent", "debiased"]
    assert drift.plot().get_ylabel() == "Frequency drift (Hz per hour)"


def test_clusters_find_the_channels_that_drift():
    sessions = simulate(Source(amplitude=20, power_drift=20, pattern=[1, 1, 0, 0]), 8, 20, 4)
    drift = analyse(sessions, resolve=(0.5, 1.5), positions=LINE, rng=0)
    inside = drift.power_clusters.significant()
    assert inside.shape == (4, 51)
    assert inside[:2].all()
    assert inside[3].mean() < 0.2
    own = [time_on_task(s.data, 128, BAND, resolve=(0.5, 1.5), n_resamples=1) for s in sessions]
    expected = stats.ttest_1samp([d.resolved_frequency.rho for d in own], 0).statistic
    np.testing.assert_allclose(drift.frequency_clusters.statistic, expected)
    again = analyse(sessions, resolve=(0.5, 1.5), positions=LINE, rng=0, n_jobs=2)
    np.testing.assert_array_equal(again.power_clusters.pvalues, drift.power_clusters.pvalues)


def test_bad_arguments():
    sessions = simulate(Source(), 2, 10, 4)
    with pytest.raises(ValueError, match="Pass positions"):
        analyse(sessions, resolve=(0.5, 1.5))
    with pytest.raises(ValueError, match="positions has 3 channels"):
        analyse(sessions, resolve=(0.5, 1.5), positions=LINE[:3])
    with pytest.raises(ValueError, match="about 0.080 m apart"):
        analyse(sessions, resolve=(0.5, 1.5), positions=2 * LINE)
    with pytest.raises(ValueError, match="one array for each"):
        group_time_on_task([s.data for s in sessions], 128, BAND, onsets=sessions[0].onsets)


def test_the_frequency_power_slopes_are_regressions_on_z_scores():
    group = [s.data for s in simulate(Source(), 4, 20, 2)]
    relation = frequency_power_relation(group, 128, BAND, window=(0.5, 1.5))
    drift = time_on_task(group[2], 128, BAND, window=(0.5, 1.5), resolve=(0.5, 1.5), n_resamples=1)
    scales = {"within": (drift.resolved_frequency, drift.resolved_power)}
    scales["across"] = (drift.frequency, drift.power)
    for scale, trends in scales.items():
        x, y = (stats.zscore(trend.values.ravel(), ddof=1) for trend in trends)
        for name, side in (("low", x < 0), ("high", x >= 0)):
            slope = getattr(relation, f"{scale}_{name}").values[2]
            assert slope == pytest.approx(stats.linregress(x[side], y[side]).slope)
    assert relation.across.values[2] == pytest.approx(np.corrcoef(x, y)[0, 1])
    assert len(relation.plot().lines) == 2
    for curve, xs, ys in zip(
        relation.half_curves[2, 1], np.split(x, 2), np.split(y, 2), strict=True
    ):
        edges = np.r_[relation.bins - 0.25, 3.25]
        np.testing.assert_allclose(curve, stats.binned_statistic(xs, ys, bins=edges).statistic)


def test_noise_alone_gives_an_inverted_u_within_trials():
    noise = sc.simulate.colored_noise((8, 40, 256), 128, 1.0, rng=0)
    relation = frequency_power_relation(noise, 128, BAND)
    assert relation.within_low.confidence_interval[0] > 0
    assert relation.within_high.confidence_interval[1] < 0


def test_a_subject_with_a_nan_trial_is_left_out():
    sessions = simulate(Source(), 3, 12)
    sessions[1].data[4] = np.nan
    group = [s.data for s in sessions]
    with pytest.warns(sc.SpectralWarning, match=r"group\[1\]: epochs\[4, 0\]") as caught:
        drift = analyse(sessions, resolve=(0.5, 1))
    assert (len(caught), drift.frequency.n) == (1, 2)
    assert np.isfinite(drift.power_clusters.statistic).all()
    with pytest.warns(sc.SpectralWarning, match=r"group\[1\]"):
        assert frequency_power_relation(group, 128, BAND).across.n == 2


@pytest.mark.parametrize(
    "analysis", [group_time_on_task, frequency_power_relation, sc.freqslide.drift.split_halves]
)
def test_a_group_with_nothing_usable_gives_nan(analysis):
    with pytest.warns(sc.SpectralWarning, match="flat") as caught:
        result = analysis(np.zeros((2, 25, 2, 256)), 128, BAND)
    assert len(caught) == 1
    assert np.isnan(result.to_table()["estimate"]).all()
    result.plot()


def test_onsets_in_a_pandas_column_are_taken_by_position():
    sessions = simulate(Source(), 3, 12)
    group, onsets = [s.data for s in sessions], [s.onsets / k for k, s in enumerate(sessions, 1)]
    column = pd.Series(onsets, index=[7, 8, 9])
    slopes = [group_time_on_task(group, 128, BAND, onsets=o).frequency for o in (onsets, column)]
    np.testing.assert_array_equal(slopes[0].values, slopes[1].values)


@pytest.mark.parametrize("analysis", [time_on_task, sc.aperiodic.segment_coupling])
def test_overlapping_epochs_are_named(analysis):
    noise = sc.simulate.colored_noise(128 * 12, 128, 1.0, rng=0)
    with pytest.warns(sc.SpectralWarning, match="overlap by about 75%"):
        analysis(np.lib.stride_tricks.sliding_window_view(noise, 256)[::64], 128, BAND)
