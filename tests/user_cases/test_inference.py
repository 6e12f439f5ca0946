"""Simulated noise, and p-values."""

import numpy as np
import pytest
from scipy import stats

import spectral_confounds as sc

from . import inputs
from .case import GROUP
from .table import over

# Settings that leave a simulation's background alone.
BARE = {"amplitude": 0, "erp_amplitude": 0, "alpha_amplitude": 0, "exponent_change": 0}
BARE |= {"noise_weight": (1, 0), "rhythm_weight": (0, 0), "sources": []}
BARE |= {"shape": (200, 256), "n_trials": 200, "exponent": 2}


@over(25)
def test_ends_do_not_wrap_and_variance_is_not_normalised(case):
    made = case.call(**{name: value for name, value in BARE.items() if case.takes(name)})
    if hasattr(made, "epochs"):
        made = made.epochs(0, 1, rng=0)
    noise = (made if isinstance(made, np.ndarray) else made.data).reshape(200, -1)
    assert np.std(noise[:, 0] - noise[:, -1]) > 5 * np.std(noise[:, 0] - noise[:, 1])
    assert noise.var(axis=-1).std() > 0.3 * noise.var(axis=-1).mean()


@over(26, where=lambda case: case.takes("a"))
def test_ten_positive_differences_give_1_in_1024(case):
    def pvalue(differences, **options):
        maps = 1e-15 * np.c_[differences, differences]
        result = case.call(a=maps, alternative="greater", **options)
        return (result.pvalues if hasattr(result, "pvalues") else result.pvalue)[0]

    differences = np.arange(11.0, 21)
    assert pvalue(differences, n_resamples=1024) == 1 / 1024
    assert pvalue(np.r_[differences[1:], 0], n_resamples=1024) == 2 / 1024  # a tie
    assert pvalue(np.arange(11.0, 71), n_resamples=999) == 1 / 1000


@over(26, where=lambda case: case.name.startswith("aperiodic.event"))
def test_ten_subjects_who_all_steepen_give_2_in_1024(case):
    def group(change):
        simulate = sc.simulate.erp_epochs
        options = {"sfreq": inputs.SFREQ, "tmin": inputs.TMIN, "duration": 3.1}
        return [simulate(20, exponent_change=change, **options, rng=k).data for k in range(10)]

    if case.takes("conditions"):
        effect = case.call(conditions={"a": group(0), "b": group(1)}).exponent["b"]
    else:
        effect = case.call(group=group(1)).exponent
    assert (effect.values > 0).all()
    assert effect.pvalue == 2 / 1024


@over(26, where=lambda case: case.name.endswith(("trend_test", "drift.time_on_task")))
def test_a_perfect_trend_does_not_get_a_pvalue_of_zero(case):
    if case.takes("values"):
        trend = case.call(values=np.arange(50))
    else:
        trend = case.call(epochs=inputs.epochs()[0, 0] * np.arange(1, 21)[:, None] ** 2).power
    assert (trend.rho, trend.pvalue) == (pytest.approx(1), 1 / 100)


@over(27, where=lambda case: case.takes("a"))
def test_pairing_removes_subject_offsets_and_keeps_the_sign(case):
    rng = np.random.default_rng(0)
    a, b = 100 * rng.normal(size=(12, 1)) + rng.normal([[[0]], [[2]]], 1, (2, 12, 20))
    paired, unpaired = case.call(a=a, b=b, paired=True), case.call(a=a, b=b, paired=False)
    np.testing.assert_allclose(paired.statistic, stats.ttest_rel(a, b).statistic)
    np.testing.assert_allclose(unpaired.statistic, stats.ttest_ind(a, b).statistic)
    assert paired.scores[0] < 0
    assert paired.significant().all()
    assert not unpaired.significant().any()


@over(27, where=lambda case: case.takes("group_a"))
def test_the_checks_ask_for_the_pairing_and_keep_the_sign(case):
    # Subjects differ by far more than the conditions do, in frequency and in their response.
    times = inputs.TMIN + np.arange(inputs.N_TIMES) / inputs.SFREQ

    def subject(k, step):
        epochs = inputs.epochs(10, k + round(100 * step), 8.6 + 0.8 * k - step)[:, 0]
        return epochs * np.where(times > 0, 2 ** (k - 2 * step), 1)

    groups = {"group_a": [subject(k, 0) for k in range(4)]}
    groups["group_b"] = [subject(k, 0.4) for k in range(4)]
    paired, unpaired = (case.call(**groups, paired=flag).observed for flag in (True, False))
    assert paired.statistic == pytest.approx(stats.ttest_rel(paired.b, paired.a).statistic)
    assert paired.statistic < 0
    assert paired.pvalue < 0.05 < unpaired.pvalue
    options = {name: value for name, value in case.options.items() if name != "paired"}
    with pytest.raises(TypeError, match="paired"):
        case.function(**groups, **options)


@over(27, where=lambda case: case.kind == GROUP and case.takes("conditions"))
def test_conditions_are_always_paired_and_keep_the_sign(case):
    changes = case.result.conditions
    differences = changes["b"].exponent_change - changes["a"].exponent_change
    np.testing.assert_allclose(case.result.exponent["b"].values, differences)
    np.testing.assert_allclose(case.call(reference="b").exponent["a"].values, -differences)
    with pytest.raises(ValueError, match="is paired"):
        case.call(conditions={"a": inputs.group(), "b": inputs.group()[:3]})
