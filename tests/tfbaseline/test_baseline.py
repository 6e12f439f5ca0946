import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

import spectral_confounds as sc
from spectral_confounds.tfbaseline import apply_baseline, morlet_grid, morlet_power

GRID = morlet_grid(n_freqs=12)
TIMES = np.arange(400) / 100 - 1.5
BASELINE = (-1.0, -0.5)
BEFORE = slice(50, 101)


def noise_power(n_trials, exponent=1.0, rng=0, **options):
    epochs = sc.simulate.colored_noise((n_trials, TIMES.size), 100, exponent, rng=rng)
    return morlet_power(epochs, 100, GRID.freqs, GRID.n_cycles, **options)


@pytest.fixture(scope="module")
def trials():
    return noise_power(400, average=False)


@pytest.mark.parametrize(
    ("mode", "theirs", "factor"),
    [
        ("subtract", "mean", 1),
        ("db", "logratio", 10),
        ("ratio", "ratio", 1),
        ("percent", "percent", 100),
        ("zscore", "zscore", 1),
    ],
)
def test_modes_equal_those_of_mne(trials, mode, theirs, factor):
    expected = factor * mne.baseline.rescale(trials[:5], TIMES, BASELINE, theirs, verbose="error")
    assert_allclose(apply_baseline(trials[:5], TIMES, BASELINE, mode), expected, atol=1e-9)


def test_single_trial_modes_follow_their_definitions(trials):
    whole, logs = trials.mean(axis=-1, keepdims=True), 10 * np.log10(trials)
    shifted, scaled = (trials - whole).mean(axis=0), (trials / whole).mean(axis=0)
    expected = {
        "trial_subtract": shifted - shifted[:, BEFORE].mean(axis=-1, keepdims=True),
        "trial_db": 10 * np.log10(scaled / scaled[:, BEFORE].mean(axis=-1, keepdims=True)),
        "db_unbiased": logs - logs[..., BEFORE].mean(axis=-1, keepdims=True),
    }
    for mode, values in expected.items():
        assert_allclose(apply_baseline(trials, TIMES, BASELINE, mode), values, atol=1e-9)


def test_a_given_edge_zone_names_the_safe_time(trials):
    with pytest.warns(sc.SpectralWarning, match="first safe time is -1.022 s"):
        apply_baseline(trials[0], TIMES, (-1.03, 0), "db", edge=GRID.edge)
    with pytest.warns(sc.SpectralWarning, match="last safe time is 2.012 s"):
        apply_baseline(trials[0], TIMES, (0, None), "db", edge=GRID.edge)
    apply_baseline(trials[0], TIMES, (-1.022, 2.012), "db", edge=GRID.edge)


@pytest.mark.parametrize("exponent", [0, 1, 2])
def test_the_edge_zone_shows_in_the_array_alone(exponent):
    for seed in range(5):
        power = noise_power(60, exponent, seed)
        with pytest.warns(sc.SpectralWarning, match="edge zone.*first safe time"):
            apply_baseline(power, TIMES, (None, 0), "db")
        apply_baseline(power, TIMES, (-1.02, 0), "db")
        apply_baseline(power, TIMES, (None, 0), "db", edge=0)


def test_the_edge_zone_is_found_in_a_recording(visual_task):
    power = morlet_power(visual_task.get_data(), 128, GRID.freqs, GRID.n_cycles)
    with pytest.warns(sc.SpectralWarning, match="edge zone"):
        apply_baseline(power, visual_task.times, (None, 0), "db")
    for channel in power:  # safe baselines and cropped maps draw no warning
        apply_baseline(channel, visual_task.times, (-0.52, -0.2), "db")
        apply_baseline(channel[:, 64:-64], visual_task.times[64:-64], (None, 0), "db")


def test_cropped_maps_are_not_mistaken_for_edges(trials):
    for power in trials[..., 50:-50].reshape(100, 4, 12, -1):
        assert np.isfinite(apply_baseline(power, TIMES[50:-50], (None, 0), "db")).all()


def test_a_baseline_can_come_from_another_array(trials):
    response, response_times = 2 * trials[:40, :, 200:260], np.arange(60) / 100 - 0.3
    options = {"reference": trials[:40].mean(axis=0), "reference_times": TIMES}
    ratio = apply_baseline(response, response_times, BASELINE, "ratio", **options)
    assert_allclose(ratio, response / trials[:40, :, BEFORE].mean(axis=(0, 2))[:, np.newaxis])
    with pytest.raises(ValueError, match="same trials"):
        apply_baseline(
            response[np.newaxis],
            response_times,
            BASELINE,
            "trial_db",
            **options | {"reference": response},
        )


def test_single_trial_modes_average_to_no_effect(trials):
    def effect(mode, power=trials, times=TIMES, **options):
        return apply_baseline(power, times, BASELINE, mode, **options)[..., times > 0.2][
            ..., :150
        ].mean()

    assert effect("db") < -1  # the bias that the other modes avoid
    assert abs(effect("db_unbiased")) < 0.2
    assert abs(effect("trial_db")) < 0.2
    assert abs(effect("trial_subtract")) < 0.05 * trials.mean()
    apart = {"reference": trials[..., 50:150], "reference_times": TIMES[50:150]}
    assert abs(effect("trial_db", trials[..., 250:350], TIMES[250:350], **apart)) < 0.2


@pytest.mark.parametrize("mode", ["db", "ratio", "percent", "zscore", "db_unbiased"])
def test_flat_and_missing_series_give_nan_and_one_warning(trials, mode):
    power = trials[:3].copy()
    power[1, 4], power[2, 0, 60] = 0, np.inf
    with pytest.warns(sc.SpectralWarning, match=r"power\[1, 4\]") as caught:
        corrected = apply_baseline(power, TIMES, BASELINE, mode)
    assert len(caught) == 1
    assert np.isnan(corrected[[1, 2], [4, 0]]).all()
    assert np.isnan(corrected).sum() == 2 * TIMES.size


@pytest.mark.parametrize(
    ("times", "baseline", "mode", "options", "message"),
    [
        (TIMES, (-3, 0), "db", {}, "outside the epoch"),
        (TIMES, (-500, -200), "db", {}, "milliseconds"),
        (TIMES * 1000, (-0.5, 0), "db", {}, "milliseconds"),
        (TIMES[::2], BASELINE, "db", {}, "decimated"),
        (TIMES, BASELINE, "logratio", {}, "Choose from"),
        (TIMES, BASELINE, "trial_db", {}, "average=False"),
        (TIMES, (0, 0), "zscore", {}, "one sample"),
        (TIMES, BASELINE, "db", {"edge": 477}, "in seconds"),
        (TIMES, BASELINE, "db", {"reference": np.ones((1, 400))}, "does not match"),
        (TIMES, BASELINE, "db", {"reference_times": TIMES}, "without the reference"),
    ],
)
def test_bad_arguments_are_refused(trials, times, baseline, mode, options, message):
    with pytest.raises(ValueError, match=message):
        apply_baseline(trials[0], times, baseline, mode, **options)
