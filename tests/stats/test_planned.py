"""Planned contrasts and the omnibus test, against statsmodels and SciPy."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.stats.anova import AnovaRM
from statsmodels.stats.multitest import multipletests
from statsmodels.stats.oneway import anova_oneway

import spectral_confounds as sc
from spectral_confounds.stats import cluster_effect, design, omnibus
from spectral_confounds.stats._verdict._design import cell_names, describe_test, subject_points

DRUG = {"a": -1, "b": 0.5, "c": 0.5}
TREND = {"a": -1, "b": 0, "c": 1}


@pytest.fixture
def people():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"id": range(36), "group": np.repeat(list("abc"), [8, 12, 16])})
    table["age"], table["sex"] = rng.uniform(20, 70, 36), np.tile(["f", "m"], 18)
    return table.assign(y=rng.normal(0.02 * table.age, np.where(table.group == "a", 3, 1)))


@pytest.fixture
def long(people):
    """Three doses for everyone, the last one twice, in a shuffled order."""
    table = people.merge(pd.DataFrame({"dose": list("abcc")}), how="cross")
    spread = np.where(table.dose == "a", 3, 1)
    table["y"] += np.random.default_rng(1).normal(0.5 * (table.dose == "c"), spread)
    return table.sample(frac=1, random_state=0)


def assert_agrees(made, values, formula, table, weights):
    fit = smf.ols(formula, table).fit(cov_type="HC2")
    expected = fit.t_test(np.pad(weights, (0, fit.params.size - len(weights))))
    found = made.contrast(values)
    assert_allclose([found.estimate, found.stderr], [expected.effect.item(), expected.sd.item()])
    assert made.estimate(made.regressor) == pytest.approx(1)
    assert_allclose(found.values, values)
    assert len(cell_names(made)) == np.unique(made.cells).size
    assert sum(y.size for _, y in subject_points(found, "").groups.values()) == len(table)
    assert "36 of 36 subjects" in describe_test(made, made.included, 0.05)


@pytest.mark.parametrize("weights", [DRUG, TREND])
def test_between_subjects_is_welchs_contrast(people, weights):
    w, groups = np.array([*weights.values()]), people.groupby("group").y
    parts = w**2 * groups.var() / groups.size()
    found = design(people.group, weights=weights).contrast(people.y)
    assert found.statistic == pytest.approx(w @ groups.mean() / parts.sum() ** 0.5)
    assert found.df == pytest.approx(parts.sum() ** 2 / np.sum(parts**2 / (groups.size() - 1)))
    adjusted = design(people.group, weights=weights, covariates=people.age)
    assert_agrees(adjusted, people.y, "y ~ 0 + group + age", people, w)
    slopes = design(people.group, weights=weights, by=people.age)
    assert_agrees(slopes, people.y, "y ~ 0 + group + group:age", people, [0, 0, 0, *w])


@pytest.mark.parametrize("weights", [DRUG, TREND])
def test_within_subjects_is_a_t_test_of_each_ones_contrast(people, long, weights):
    own = long.pivot_table("y", "id", "dose") @ pd.Series(weights)
    found = design(long.dose, subject=long.id, weights=weights).contrast(long.y)
    assert_allclose([found.statistic, found.pvalue], stats.ttest_1samp(own, 0))
    made = design(long.dose, by=long.sex, subject=long.id, weights=weights)
    assert_agrees(made, long.y, "y ~ sex", people.assign(y=own), [0, 1])


def test_factorial_cells_within_between_and_mixed(people, long):
    cells = {(g, s): w * (1 if s == "m" else -1) for g, w in DRUG.items() for s in "fm"}
    table = people.assign(cell=people.group + people.sex)
    for made in [
        design(people[["group", "sex"]], weights=cells),
        design(people.group, by=people.sex, weights=cells),
        design(list(zip(people.group, people.sex, strict=True)), weights=cells),
    ]:
        assert_agrees(made, people.y, "y ~ 0 + cell", table, [*cells.values()])
    means = long.pivot_table("y", "id", "dose")
    for dose, sex in [(DRUG, [-1, 1]), (DRUG, [0.5, 0.5]), (dict.fromkeys("abc", 1 / 3), [-1, 1])]:
        cells = {(d, s): w * v for d, w in dose.items() for s, v in zip("fm", sex, strict=True)}
        made = design(long[["dose", "sex"]], subject=long.id, weights=cells)
        assert_agrees(made, long.y, "y ~ 0 + sex", people.assign(y=means @ pd.Series(dose)), sex)


def test_only_a_level_with_weight_is_needed_of_a_subject(long):
    long = long[(long.id > 0) | (long.dose != "b")]
    assert design(long.dose, subject=long.id, weights=TREND).included.all()
    with pytest.warns(sc.SpectralWarning, match="lacks a recording"):
        made = design(long.dose, subject=long.id, weights=DRUG)
    assert made.rows().subjects.size == 35
    assert (made.describe(), made.span) == ("0.5 x b plus 0.5 x c minus a", 1)


def test_two_weights_give_the_clusters_of_two_levels(people):
    maps = np.random.default_rng(0).normal(size=(36, 40)) + (people.group == "c").values[:, None]
    weighted, plain = (
        cluster_effect(maps, design(people.group, **options), rng=0)
        for options in ({"weights": {"a": -1, "c": 1}}, {"levels": ("a", "c")})
    )
    assert_allclose(weighted.pvalues, plain.pvalues)
    assert cluster_effect(maps, design(people.group, weights=DRUG), rng=0).pvalues.size


def test_bad_weights_are_refused(people):
    for weights, message in [
        ([-1, 0, 1], "dict from label"),
        ({"a": -1, "d": 1}, "Choose from 'a', 'b', 'c'"),
        ({"a": 1, "b": 1}, "add up to 0"),
        ({"a": 0, "b": 0}, "not all 0"),
        ({"a": "x", "b": 1}, "must be numbers"),
    ]:
        with pytest.raises((ValueError, TypeError), match=message):
            design(people.group, weights=weights)
    with pytest.raises(ValueError, match="not both"):
        design(people.group, weights=DRUG, levels=("a", "b"))


def test_the_omnibus_test_between_subjects_is_welchs(people):
    found, expected = omnibus(people.y, people.group), anova_oneway(people.y, people.group)
    assert_allclose([found.statistic, found.pvalue, *found.df], [*expected, *expected.df])
    samples = dict(list(people.groupby("group").y))
    raw = [stats.ttest_ind(samples[a], samples[b], equal_var=False).pvalue for a, b in found.pairs]
    assert_allclose(found.to_table()["pvalue"], multipletests(raw, method="holm")[1])
    assert found.differences[0] == pytest.approx(samples["b"].mean() - samples["a"].mean())


def test_the_omnibus_test_within_subjects_is_repeated_measures(long):
    found, means = omnibus(long.y, long.dose, subject=long.id), long.pivot_table("y", "id", "dose")
    expected = AnovaRM(long, "y", "id", ["dose"], aggregate_func="mean").fit().anova_table.iloc[0]
    assert_allclose([found.statistic, *found.df / found.epsilon], expected.iloc[:3])
    roots = np.linalg.eigvalsh(means.sub(means.mean(axis=1), axis=0).cov())
    assert found.epsilon == pytest.approx(roots.sum() ** 2 / (2 * np.sum(roots**2)))
    assert found.pvalue == pytest.approx(stats.f.sf(found.statistic, *found.df))
    raw = [stats.ttest_rel(means[a], means[b]).pvalue for a, b in found.pairs]
    assert_allclose(found.pair_pvalues, multipletests(raw, method="holm")[1])


def test_the_omnibus_test_takes_each_column_with_its_own_gaps(long):
    gap = ((long.id == 0) & (long.dose == "a")).to_numpy()
    values = np.column_stack([long.y, np.where(gap, np.nan, long.y), np.ones(gap.size)])
    with pytest.warns(sc.SpectralWarning, match=r"lacks a level.*values\[:, 2\] does not vary"):
        found = omnibus(values, long.dose, subject=long.id)
    each = [omnibus(t.y, t.dose, subject=t.id).pvalue for t in (long, long[long.id > 0])]
    assert_allclose(found.pvalue, [*each, np.nan])
    with pytest.raises(ValueError, match="others between"):
        omnibus(long.y, long[["dose", "sex"]], subject=long.id)
    with pytest.raises(ValueError, match="For a slope"):
        omnibus(long.y, long.age, subject=long.id)
