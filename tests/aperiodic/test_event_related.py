import pickle
from functools import partial

import numpy as np
import pytest
from scipy import signal, stats

import spectral_confounds as sc
from spectral_confounds import aperiodic

QUICK = {"tmin": -1.2, "fit": aperiodic.fit_censored}
change_of = partial(aperiodic.event_related_change, sfreq=100, **QUICK)
group_of = partial(aperiodic.event_related_group, sfreq=100, rng=0, **QUICK)
contrast_of = partial(aperiodic.event_related_contrast, sfreq=100, rng=0, **QUICK)


def simulate(n_subjects, n_trials, *, n_channels=1, seed=0, **truth):
    rng = np.random.default_rng(seed)
    data = [
        sc.simulate.erp_epochs(n_trials * n_channels, sfreq=100, rng=rng, **truth).data
        for _ in range(n_subjects)
    ]
    return [subject.reshape(n_trials, n_channels, -1) for subject in data]


def test_the_reference_exponents_of_a_real_task(visual_task):
    change = aperiodic.event_related_change(visual_task.get_data(), 128, tmin=visual_task.tmin)
    means = [fit.exponent.mean() for fit in (change.pre, change.post, change.post_minus_erp)]
    assert means == pytest.approx([1.322, 1.502, 1.374], abs=0.001)


def test_the_spectra_are_the_papers():
    epochs = sc.simulate.erp_epochs(10, sfreq=500, rng=0).data  # the event is sample 600
    change = change_of(epochs, sfreq=500)

    def density(series):
        return signal.periodogram(series, 500)[1][..., 2:27]

    np.testing.assert_allclose(change.freqs, np.arange(2, 27) * 500 / 512)
    before, after = epochs[:, 89:601], epochs[:, 601:1113]
    np.testing.assert_allclose(change.pre.power, density(before).mean(axis=0))
    np.testing.assert_allclose(change.post.power, density(after).mean(axis=0))
    np.testing.assert_allclose(change.erp_power, density(after.mean(axis=0)))
    np.testing.assert_allclose(change.post_minus_erp.power, change.post.power - change.erp_power)
    crossing = 10 ** (change.offset_change / change.exponent_change)
    assert change.rotation_frequency == pytest.approx(crossing)
    unbiased = change_of(epochs, sfreq=500, unbiased=True)
    np.testing.assert_allclose(unbiased.post_minus_erp.power, change.post_minus_erp.power * 10 / 9)


@pytest.mark.parametrize("fit", [None, aperiodic.fit_additive])
def test_an_erp_alone_is_a_change_only_until_it_is_removed(fit):
    group = simulate(16, 150, exponent_change=0, erp_amplitude=12)
    result = group_of(group, fit=fit)
    assert result.exponent_with_erp.estimate > 0.08
    assert result.exponent_with_erp.pvalue < 0.001
    assert abs(result.exponent.estimate) < 0.03
    assert result.exponent.pvalue > 0.01
    assert result.models.pvalue[1] < 0.01


@pytest.mark.parametrize("fit", [None, aperiodic.fit_additive])
def test_a_true_rotation_is_recovered(fit):
    group = simulate(12, 300, exponent=1.0, exponent_change=0.3, rotation_frequency=8)
    result = group_of(group, fit=fit, unbiased=True)
    assert result.exponent.estimate == pytest.approx(0.3, abs=0.03)
    assert np.median(result.subjects.rotation_frequency) == pytest.approx(8, rel=0.15)
    assert result.models.pvalue[2] < 0.001


def test_the_additive_fit_is_told_the_number_of_trials():
    change = change_of(simulate(1, 50)[0], fit=aperiodic.fit_additive, exclude=[(20, 21)])
    direct = aperiodic.fit_additive(
        change.freqs, change.pre.power, (2, 25), exclude=[(20, 21)], n_averages=50
    )
    np.testing.assert_allclose(change.pre.exponent_stderr, direct.exponent_stderr)


def test_other_windows():
    epochs = simulate(1, 10)[0]
    both = change_of(epochs, baseline=(-0.49, 0), window=(0.2, 0.7))
    expected = signal.periodogram(epochs[..., 140:190], 100)[1].mean(axis=0)
    np.testing.assert_allclose(both.post.power, expected[:, 1:14])
    np.testing.assert_array_equal(change_of(epochs, window=(0.2, 0.69)).pre.power, both.pre.power)
    assert change_of(epochs[..., :220]).freqs[0] == pytest.approx(200 / 99)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tmin": -0.2}, "windows of 1 s are needed"),
        ({"tmin": -1200}, "milliseconds"),
        ({"window": (0, 1000)}, "milliseconds"),
        ({"baseline": (-1, 0), "window": (0, 0.5)}, "equally long"),
        ({"window": (0, 0.15)}, "frequency bins"),
        ({"freq_range": (2, 80)}, "beyond the highest"),
    ],
)
def test_a_bad_band_or_window_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        change_of(simulate(1, 4)[0], **options)


def test_nothing_left_after_the_subtraction_is_said():
    epochs = simulate(1, 7, n_channels=2)[0]
    epochs[:, 1] = epochs[0, 1]
    with pytest.warns(
        sc.SpectralWarning, match=r"leaves no power .* post_minus_erp\[1\]"
    ) as caught:
        change = change_of(epochs)
    assert len(caught) == 1
    assert np.isnan(change.exponent_change).tolist() == [False, True]
    assert np.isfinite(change.post.exponent).all()


@pytest.mark.parametrize(
    ("sums", "ratios"),
    [
        ((182513.40, 104957.00, 44503.85), (14.78, 12.23)),
        ((118893.00, 67136.09, 39389.50), (15.42, 6.34)),
        ((73966.65, 52044.71, 36095.60), (8.42, 3.98)),
        ((34091.40, 18856.21, 11494.20), (16.16, 5.77)),
    ],
)
def test_table_1_follows_from_its_sums_of_squares(sums, ratios):
    table = aperiodic.model_table(sums, 23)
    assert table.df.tolist() == [21, 20, 18]
    assert table.statistic[1:] == pytest.approx(ratios, abs=0.006)
    assert table.critical[1:] == pytest.approx([4.35, 3.55], abs=0.005)
    assert table.to_table()["model"].tolist() == [1, 2, 3]


def test_a_group_equals_a_loop_over_its_subjects():
    group = [subject[: 15 + k] for k, subject in enumerate(simulate(7, 25, n_channels=2))]
    result = pickle.loads(pickle.dumps(group_of(group, n_jobs=2)))
    changes = [change_of(subject) for subject in group]
    values = [change.exponent_change.mean() for change in changes]
    np.testing.assert_allclose(result.exponent.values, values)
    interval = stats.ttest_1samp(values, 0).confidence_interval()
    assert result.exponent.confidence_interval == pytest.approx(tuple(interval))
    assert result.exponent.pvalue == pytest.approx(
        stats.permutation_test([values], np.mean, permutation_type="samples").pvalue
    )

    sums = np.zeros(3)
    for c in changes:
        models = np.cumsum([c.pre.power, c.erp_power, c.shift], axis=0)
        outside = (c.freqs < 7) | (c.freqs > 13)
        sums += np.sum((c.post.power - models)[..., outside] ** 2, axis=(1, 2))
    np.testing.assert_allclose(result.models.sum_of_squares, sums)
    assert result.subjects.n_trials.tolist() == list(range(15, 22))
    assert len(result.to_table()["pvalue"]) == 4
    assert len(result.subjects.to_table()["exponent_change"]) == 14
    np.testing.assert_array_equal(result.plot().lines[-1].get_ydata(), result.residuals[2])
    assert len(result.subjects.plot().lines) == 6


def test_the_filter_on_r_squared_drops_a_channel_for_everyone():
    group = simulate(6, 40, n_channels=2)
    for k, subject in enumerate(group):
        subject[:, 1] = np.random.default_rng(k).normal(size=subject[:, 1].shape)
    result = group_of(group, min_r_squared=0.9)
    assert result.channels.tolist() == [True, False]
    alone = group_of([subject[:, 0] for subject in group])
    np.testing.assert_allclose(result.exponent.values, alone.exponent.values)
    np.testing.assert_allclose(result.models.statistic, alone.models.statistic)
    with pytest.raises(ValueError, match="leaves no channel"):
        group_of(group, min_r_squared=0.9999)


def test_a_broken_channel_is_left_out_for_that_subject():
    group = simulate(3, 10, n_channels=2)
    group[1][4, 0, 150] = np.nan
    with pytest.warns(sc.SpectralWarning, match=r"group\[1\]: epochs\[4, 0\]") as caught:
        result = group_of(group)
    assert len(caught) == 1
    assert result.exponent.values[1] == result.subjects.exponent_change[1, 1]
    assert np.isfinite(result.models.sum_of_squares).all()


def test_contrasts_are_paired_and_corrected():
    conditions = {
        "common": simulate(10, 120, exponent_change=0.1),
        "rare": simulate(10, 40, exponent_change=0.5, seed=1),
        "other": simulate(10, 60, exponent_change=0.1, seed=2),
    }
    result = contrast_of(conditions)
    assert result.exponent["rare"].estimate == pytest.approx(0.4, abs=0.08)
    assert result.exponent["rare"].pvalue == pytest.approx(2 * 2 / 2**10)
    assert result.exponent["other"].pvalue > 0.05
    assert all((change.n_trials == 40).all() for change in result.conditions.values())
    again = contrast_of(conditions, reference="rare", n_jobs=2)
    np.testing.assert_array_equal(again.exponent["common"].values, -result.exponent["rare"].values)
    assert result.to_table()["condition"].tolist() == ["rare", "other"] * 2
    assert len(result.plot().get_legend().texts) == 3


def test_unbiased_offsets_do_not_depend_on_trial_counts():
    conditions = {"many": simulate(2, 60), "few": simulate(2, 5, seed=1)}
    result = contrast_of(conditions, n_draws=3000)
    for name, group in conditions.items():
        expected = change_of(group[0], unbiased=True).post_minus_erp.power
        np.testing.assert_allclose(
            result.conditions[name].post_minus_erp.power[0], expected, rtol=0.06
        )


def test_mismatched_groups_are_refused():
    group = simulate(3, 4, n_channels=2)
    with pytest.raises(ValueError, match=r"group\[2\] has channel axes"):
        group_of([*group[:2], group[2][:, :1]])
    with pytest.raises(ValueError, match="different numbers of subjects"):
        contrast_of({"a": group, "b": group[:2]})
    with pytest.raises(ValueError, match=r"conditions\['b'\]\[1\]: epochs has 1 trial"):
        contrast_of({"a": group, "b": [group[0], group[1][:1], group[2]]})
    with pytest.raises(TypeError, match="map names to groups"):
        contrast_of([group, group])
