import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats

import spectral_confounds as sc
from spectral_confounds.stats import design
from spectral_confounds.stats._verdict import cell_names, one_sample_design

N = 30


@pytest.fixture
def people():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"id": [f"s{k}" for k in range(N)], "age": rng.uniform(20, 70, N)})
    table["group"] = np.where(np.arange(N) < 11, "patient", "control")
    table["site"], table["sex"] = rng.choice(list("xyz"), N), np.tile(["f", "m"], N // 2)
    table["y"] = rng.normal(0.02 * table.age, np.where(table.group == "patient", 3, 1))
    return table


@pytest.fixture
def long(people):
    """Two tasks by two loads for everyone, in a shuffled order."""
    cells = pd.DataFrame({"task": list("aabb"), "load": [1.0, 3.0, 1.0, 3.0]})
    table = people.merge(cells, how="cross").sample(frac=1, random_state=0)
    rng = np.random.default_rng(1)
    table["y"] += rng.normal(0.3 * table.load * (table.task == "b"))
    table["pulse"] = rng.normal(60 + 3 * (table.task == "b"), 5)
    return table


def by_task(long, column="y"):
    means = long.groupby(["id", "task"])[column].mean().unstack()
    return means.b - means.a


def assert_agrees(contrast, formula, table, term):
    fit = smf.ols(formula, table).fit(cov_type="HC2", use_t=True)
    assert_allclose([contrast.estimate, contrast.stderr], [fit.params[term], fit.bse[term]])
    # The degrees of freedom are fewer, since few subjects weigh much in such an error.
    assert 4 < contrast.df <= fit.df_resid + 1e-9
    assert contrast.pvalue == pytest.approx(2 * stats.t.sf(abs(fit.tvalues[term]), contrast.df))


def test_two_groups_get_welchs_test_and_two_conditions_the_paired_one(people, long):
    samples = [people.y[people.group == name] for name in ("patient", "control")]
    for found, expected in [
        (design(people.group).contrast(people.y), stats.ttest_ind(*samples, equal_var=False)),
        (design(long.task, subject=long.id).contrast(long.y), stats.ttest_1samp(by_task(long), 0)),
    ]:
        assert_allclose([found.statistic, found.pvalue, found.df], [*expected, expected.df])
        assert_allclose(found.confidence_interval, expected.confidence_interval())


@pytest.mark.parametrize(
    ("effect", "by", "covariates", "formula", "term"),
    [
        ("age", None, [], "y ~ age", "age"),
        ("group", None, ["age", "site"], "y ~ group + age + site", "group[T.patient]"),
        ("group", "sex", [], "y ~ group * sex", "group[T.patient]:sex[T.m]"),
        ("age", "group", ["sex"], "y ~ age * group + sex", "age:group[T.patient]"),
    ],
)
def test_between_subjects_agrees_with_statsmodels(people, effect, by, covariates, formula, term):
    made = design(people[effect], by=people.get(by), covariates=people[covariates])
    assert_agrees(made.contrast(people.y), formula, people, term)


def test_within_and_mixed_designs_agree_with_statsmodels(people, long):
    table = people.set_index("id").assign(d=by_task(long), dpulse=by_task(long, "pulse"))
    cells = long.pivot_table("y", "id", ["task", "load"])
    table["dd"] = (cells["b", 3] - cells["b", 1] - cells["a", 3] + cells["a", 1]) / 2
    table["mean"] = cells.mean(axis=1)
    for effect, options, formula, term in [
        ("task", {"by": long.group}, "d ~ group", "group[T.patient]"),
        ("group", {"by": long.task}, "d ~ group", "group[T.patient]"),
        ("task", {"by": long.age}, "d ~ age", "age"),
        ("task", {"by": long.load}, "dd ~ 1", "Intercept"),
        ("task", {"covariates": long[["age", "pulse"]]}, "d ~ center(age) + dpulse", "Intercept"),
        ("group", {}, "mean ~ group", "group[T.patient]"),
    ]:
        found = design(long[effect], subject=long.id, **options).contrast(long.y)
        assert_agrees(found, formula, table, term)


def test_the_degrees_of_freedom_are_those_of_the_full_quadratic_form(people):
    made = design(people.age, covariates=people[["site"]])
    matrix = made.rows().matrix
    maker = np.eye(N) - matrix @ np.linalg.pinv(matrix)
    form = maker @ np.diag(np.linalg.pinv(matrix)[1] ** 2 / np.diag(maker)) @ maker
    assert made.contrast(people.y).df == pytest.approx(np.trace(form) ** 2 / np.sum(form**2))


def test_few_noisy_subjects_with_a_correlated_covariate_keep_the_level():
    rng = np.random.default_rng(0)
    noisy = np.arange(50) < 10
    age = rng.normal(noisy, 1)
    values = age[:, None] + rng.normal(0, np.where(noisy, 4, 1)[:, None], (50, 8000))
    pvalues = design(noisy, covariates={"age": age}).test(values).pvalue
    assert 0.04 < np.mean(pvalues < 0.05) < 0.06


def test_columns_with_gaps_of_their_own_equal_a_loop(long):
    made = design(long.task, by=long.group, subject=long.id)
    rng = np.random.default_rng(0)
    values = np.where(rng.random((len(long), 2, 3)) < 0.2, np.nan, rng.random((len(long), 2, 3)))
    values[:, 0, 0] = np.nan
    expected = [made.contrast(column).pvalue for column in values.reshape(len(long), -1).T]
    assert_allclose(made.test(values).pvalue.ravel(), expected)
    assert np.isfinite(expected).sum() == 5


@pytest.mark.parametrize("by", [None, "group", "load", "age"])
def test_removing_the_effect_leaves_none_and_keeps_the_scatter(long, by):
    made = design(long.task, by=long.get(by), subject=long.id, covariates=long[["pulse"]])
    before, after = made.contrast(long.y), made.contrast(made.remove(long.y))
    assert (after.estimate, after.stderr) == (0, pytest.approx(before.stderr))


@pytest.mark.parametrize("unit", [1e-30, 1, 1e12])
def test_units_and_rounding_make_no_effect(people, unit):
    made = design(people.age * unit, covariates={"z": np.cos(people.age) / unit})
    expected = design(people.age, covariates={"z": np.cos(people.age)}).contrast(people.y)
    assert made.contrast(people.y * unit).pvalue == pytest.approx(expected.pvalue)
    pairs = design(np.repeat([0, 1], N), subject=np.tile(people.id, 2))
    assert pairs.contrast(unit * np.r_[people.y, people.y * (1 + 1e-15)]).pvalue == 1


def test_a_pair_out_of_more_levels_in_the_order_given(people):
    made = design(people.site, levels=("z", "x"))
    means = people.groupby("site").y.mean()
    assert made.contrast(people.y).estimate == pytest.approx(means.x - means.z)
    assert (made.describe(), made.notes) == ("x minus z", ())
    assert repr(pickle.loads(pickle.dumps(made))) == repr(made)


def test_missing_values_and_broken_pairs_are_named_and_left_out():
    age = pd.array([20, 20, 30, 30, None, 40, 50, 50, 35, 35, 61, 61, 70], dtype="Int64")
    with pytest.warns(sc.SpectralWarning, match=r"\['age'\]: recording 4 .*recordings 5, 12"):
        made = design(list("ab" * 7)[:13], subject=np.arange(13) // 2, covariates={"age": age})
    assert np.flatnonzero(~made.included).tolist() == [4, 5, 12]
    assert made.contrast(np.arange(13.0)).estimate == pytest.approx(1)


def test_collinear_covariates_are_named(people):
    patient = (people.group == "patient") * 1.0
    with pytest.raises(ValueError, match=r"covariates \(dose\).*collinear"):
        design(people.group, covariates={"age": people.age, "dose": 5 * patient})
    with pytest.warns(sc.SpectralWarning, match=r"\(dose\) are nearly collinear"):
        design(people.group, covariates={"dose": patient + 0.001 * people.age})
    twice = design(people.group, covariates={"a": people.age, "b": people.age / 12, "c": [0.1] * N})
    once = design(people.group, covariates=people.age)
    assert twice.contrast(people.y).pvalue == pytest.approx(once.contrast(people.y).pvalue)


def test_errors_give_the_remedy(people):
    for effect, options, message in [
        ("group", {}, r"table\['group'\]"),
        (people.site, {}, r"levels=\('x', 'y'\)"),
        (people.site, {"levels": ("x", "q")}, "Choose from 'x', 'y', 'z'"),
        (["a"] * 9, {}, "must vary"),
        (people.group, {"subject": [1, 2]}, "has 2 values, but effect has 30"),
        (people.group, {"by": people.group}, "vary apart"),
        (list("aabbbbb"), {}, "2 and 5 usable"),
        (people.group, {"covariates": [people.age]}, "dict of columns"),
        (people[["age", "y"]], {}, "one column"),
        ([1, 2, "x", 4], {}, "row 2 .* not a number: 'x'"),
        ([1, 2, np.inf, 4], {}, r"effect\[2\] is infinite"),
    ]:
        with pytest.raises((ValueError, TypeError), match=message):
            design(effect, **options)


def test_the_users_own_names_are_kept(people):
    made = design({"age": people.age.to_numpy()}, by=people[["y"]], covariates=people.site)
    assert (made.name, made.by_name, made.covariate_names) == ("age", "y", ("site",))
    assert made.describe() == "slope on age, for each unit of y, adjusted for site"
    assert design(people.age.to_numpy()).name == ""


def test_one_sample_is_tested_against_zero(people):
    made, expected = one_sample_design(N), stats.ttest_1samp(people.y, 0)
    found = made.contrast(people.y)
    assert_allclose([found.statistic, found.pvalue, found.df], [*expected, expected.df])
    assert_allclose(made.remove(people.y), people.y - people.y.mean())
    assert_allclose(found.to_table()["value"], people.y)
    assert (made.span, made.cells.max(), len(cell_names(made))) == (1, 0, 1)
    assert "against the baseline" in repr(made)
    maps = np.random.default_rng(0).normal(0.7, 1, (9, 20))
    ours, plain = sc.stats.cluster_effect(maps, one_sample_design(9)), sc.stats.cluster_test(maps)
    assert_allclose(ours.pvalues, plain.pvalues)
