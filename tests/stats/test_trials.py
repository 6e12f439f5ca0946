"""Trial-by-trial regressors in a group."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats

import spectral_confounds as sc
from spectral_confounds.stats import cluster_effect, design
from spectral_confounds.stats._verdict._design import subject_points


def trials(n_subjects, n_trials):
    rng, n = np.random.default_rng(0), n_subjects * n_trials
    table = pd.DataFrame({"id": np.arange(n) // n_trials, "onset": 2.0 * (np.arange(n) % n_trials)})
    table["load"], table["hand"] = rng.choice(list("abc"), n), rng.choice(["left", "right"], n)
    table["rt"] = rng.normal(0.5 + 0.001 * table.onset + 0.05 * (table.load == "c"), 0.1)
    return table.assign(y=rng.normal(table.id + table.rt + 0.01 * table.onset))


@pytest.mark.parametrize(
    ("effect", "options", "formula", "own"),
    [
        ("rt", {}, "y ~ rt + onset + hand", "rt"),
        ("load", {"weights": {"a": -1, "b": 0, "c": 1}}, "y ~ load + onset + hand", "load[T.c]"),
    ],
)
def test_each_person_gets_a_regression_of_their_own(effect, options, formula, own):
    table = trials(8, 60)
    table.loc[table.id == 0, "hand"] = "left"
    table.loc[::7, "y"] = np.nan
    held = table[["onset", "hand"]]
    made = design(table[effect], subject=table.id, covariates=held, time=table.onset, **options)
    slopes = [smf.ols(formula, rows).fit().params[own] for _, rows in table.groupby("id")]
    found = made.contrast(table.y)
    assert_allclose([found.statistic, found.pvalue], stats.ttest_1samp(slopes, 0))
    assert (made.unit, made.person.tolist()) == ("subjects", table.id.tolist())


def test_a_covariate_of_trials_without_their_time_gets_advice():
    table = trials(8, 60)
    with pytest.warns(sc.SpectralWarning, match="pass their time"):
        design(table.rt, subject=table.id, covariates=table[["onset"]])


def test_memory_follows_the_number_of_trials():
    table = trials(300, 100)
    values = np.random.default_rng(0).normal(size=(len(table), 8))
    values[np.arange(8), np.arange(8)] = np.nan
    cluster_effect(values[8:800], design(table.rt[8:800], subject=table.id[8:800]), n_resamples=9)
    tracemalloc.start()
    made = design(table.rt, subject=table.id)
    made.remove(values)
    subject_points(made.contrast(table.y), "")
    with pytest.warns(sc.SpectralWarning, match="Some maps are NaN"):
        cluster_effect(values, made, n_resamples=9)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 300 * len(table) / 3  # a third of a dense matrix of subjects by trials
