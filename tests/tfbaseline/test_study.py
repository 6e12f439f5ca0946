import dataclasses
import pickle

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import spectral_confounds as sc
from spectral_confounds.tfbaseline import apply_baseline, group_study, morlet_power, peak_window

FREQS, CYCLES = np.geomspace(3, 12, 8), 3.0
SMALL = {"freqs": FREQS, "n_cycles": CYCLES}


def small_design(**options):
    sizes = {"n_subjects": 8, "n_trials": 20, "sfreq": 100, "duration": 3, "latency": 1.8}
    return sc.simulate.burst_design(**{**sizes, **options})


def plain_cell(design, scenario, level, seed, n_resamples):
    """The paper's route for one cell of the first run: epochs, power, baselines, tests."""
    n = design.n_subjects
    shuffle_rng, *rngs = np.random.default_rng(seed).spawn(1)[0].spawn(1 + 4 * n)
    kept = (design.times > 0.499) & (design.times < design.times[-1] - 0.499)
    times = design.times[kept]
    power = np.empty((2, 2, n, FREQS.size, times.size))
    for (group, condition, subject), rng in zip(np.ndindex(2, 2, n), rngs, strict=True):
        amplitude = design.amplitudes[scenario, group, condition]
        epochs = design.epochs(amplitude, level if group else design.fixed_level, rng=rng)
        trials = morlet_power(epochs, design.sfreq, FREQS, CYCLES, average=False, detrend=None)
        power[group, condition, subject] = trials.mean(axis=0)[:, kept]
    for mode in ("none", "subtract", "db"):
        maps = power if mode == "none" else apply_baseline(power, times, (0.5, 1), mode, edge=0)
        window = design.latency - 0.02, design.latency + 0.02
        fixed, variable = np.diff(peak_window(maps, FREQS, times, (3, 7), window).power, axis=1)
        test = stats.ttest_ind(fixed[0], variable[0])
        clusters = sc.stats.cluster_test(
            *(maps[:, 1] - maps[:, 0]),
            method="z_count",
            n_resamples=n_resamples,
            rng=pickle.loads(pickle.dumps(shuffle_rng)),
        )
        large = np.flatnonzero(clusters.scores > np.percentile(clusters.null_distribution, 95))
        z = clusters.statistic[np.isin(clusters.labels, large + 1)]
        mean_z = z.mean() if z.size else np.nan
        yield fixed.mean() - variable.mean(), test.statistic, test.pvalue, mean_z


def test_shared_noise_and_early_stopping_equal_the_plain_route():
    design = small_design(amplitudes=[[[2, 3], [2, 3]], [[2, 2.4], [2, 4]]], amplitude_cv=0.05)
    levels = [3.0, 11.0]
    study = group_study(design, noise_levels=levels, n_runs=1, n_resamples=400, rng=5, **SMALL)
    ours = np.stack([study.estimate, study.statistic, study.pvalue, study.cluster_z], axis=-1)
    for scenario, index in np.ndindex(2, 2):
        plain = list(plain_cell(design, scenario, levels[index], 5, 400))
        assert_allclose(ours[scenario, :, 0, index], plain, rtol=1e-4)
    assert 0 < np.isnan(study.cluster_z).sum() < study.cluster_z.size


@pytest.fixture(scope="module")
def study():
    design = sc.simulate.burst_design(sfreq=100, duration=3, latency=1.8, fixed_level=1.34)
    levels = np.array([3, 6, 15]) / np.sqrt(5)  # the paper's noise densities at a fifth its rate
    return group_study(design, noise_levels=levels, n_runs=3, n_resamples=0, rng=0, **SMALL)


def test_db_invents_an_interaction_that_grows_with_noise_and_subtraction_does_not(study):
    _, subtract, db = study.statistic[0].mean(axis=1)
    assert np.abs(subtract).max() < 2
    assert abs(db[0]) < 2 < db[2]
    assert (np.diff(study.estimate[0, 2].mean(axis=0)) > 0).all()
    assert np.isnan(study.cluster_z).all()


def test_db_reverses_the_third_scenario(study):
    _, subtract, db = study.estimate[2].mean(axis=1)
    assert (subtract < 0).all()
    assert db[0] < 0 < db[2]


def test_table_and_pickle(study):
    table = pd.DataFrame(pickle.loads(pickle.dumps(study)).to_table())
    row = table.query("scenario == 2 and mode == 'db' and run == 1").iloc[0]
    assert row.statistic == study.statistic[2, 2, 1, 0]


@pytest.mark.parametrize("measure", ["statistic", "rejections"])
def test_plot_draws_the_mean_over_runs(study, measure):
    values = study.statistic if measure == "statistic" else study.pvalue < 0.05
    ax = study.plot(scenario=1, measure=measure)
    assert_allclose([line.get_ydata() for line in ax.lines[:3]], values[1].mean(axis=1))


def test_plot_does_not_count_a_run_without_a_cluster_as_zero(study):
    z = np.full(study.cluster_z.shape, np.nan)
    z[0, 2, :, 1], z[0, 2, :, 2] = [3, np.nan, np.nan], [2, 4, np.nan]
    ax = dataclasses.replace(study, cluster_z=z).plot(measure="cluster_z")
    assert_allclose(ax.lines[2].get_ydata(), [np.nan, np.nan, 3])
    assert_allclose(ax.collections[-1].get_offsets()[1:, 1], [3, 3])
    assert_allclose(ax.collections[-1].get_sizes(), [0, 10, 20])


def test_uncorrected_power_interacts_because_its_peak_slides_down_the_background():
    design = sc.simulate.burst_design(sfreq=100, duration=3, latency=1.8, n_trials=2000)
    grid, near = sc.tfbaseline.morlet_grid(), (1.78, 1.82)
    epochs = design.epochs(1, 20 / np.sqrt(5), rng=0)
    raw = sc.tfbaseline.morlet_power(epochs, 100, grid.freqs, grid.n_cycles)
    maps = [raw, sc.tfbaseline.apply_baseline(raw, design.times, (0.5, 1), "subtract", edge=0)]
    uncorrected, subtracted = peak_window(maps, grid.freqs, design.times, (3, 7), near).frequency
    assert uncorrected < 3.6
    assert subtracted == pytest.approx(5, abs=0.8)


def test_plot_gives_db_its_own_scale(study):
    left, right = study.plot().figure.axes
    assert sum(left.get_ylim()) == sum(right.get_ylim()) == 0
    assert_allclose(right.lines[0].get_ydata(), study.estimate[0, 2].mean(axis=0))
    with pytest.raises(ValueError, match="scenario=3"):
        study.plot(scenario=3)


def test_workers_and_other_levels_change_nothing():
    design = small_design(n_subjects=4, n_trials=5, amplitudes=[[1, 9], [1, 1]])
    options = {"n_runs": 2, "n_resamples": 100, "rng": 1, **SMALL}
    alone = group_study(design, noise_levels=[4], **options)
    with joblib.parallel_config(backend="threading"):
        among = group_study(design, noise_levels=[3, 4], n_jobs=2, **options)
    assert_array_equal(alone.statistic[..., 0], among.statistic[..., 1])
    assert_array_equal(alone.cluster_z[..., 0], among.cluster_z[..., 1])


@pytest.mark.parametrize(
    ("design", "options", "message"),
    [
        ({"frequency": 40}, {}, "among the wavelets"),
        ({"latency": 1.0}, {}, "latency=1 must be at least 1.3 s"),
        ({}, {"noise_levels": [0, 3]}, "above 0"),
        ({}, {"freqs": FREQS}, "both freqs and n_cycles"),
        ({}, {"n_resamples": 5}, "at least 20"),
    ],
)
def test_impossible_studies_are_refused(design, options, message):
    with pytest.raises(ValueError, match=message):
        group_study(small_design(**design), **options)
