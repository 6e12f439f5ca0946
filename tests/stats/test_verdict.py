"""The engine and its report, on made-up measures in which each branch can be reached alone."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.container import BarContainer
from numpy.testing import assert_allclose
from scipy import optimize, stats

import spectral_confounds as sc
from spectral_confounds.stats._verdict import (
    About,
    Measure,
    Measures,
    Part,
    judge,
    one_sample_design,
    outlying_trials,
    rounded,
    select_recordings,
)
from spectral_confounds.stats._verdict._evidence import MODEL_ERROR

N = 20
ROW = np.arange(2 * N)
GROUPS = sc.stats.design(np.repeat(["a", "b"], N))
SCATTER = np.tile(stats.norm.ppf((np.arange(N) + 0.5) / N), 2)  # gives a standard error of 0.31
FREQS = np.arange(2.0, 20)
PARTS = {key: Part(key.capitalize(), f"the {key}") for key in ("rhythm", "level", "muscle")}


def values(effect, noise=1.0, design=GROUPS):
    return effect * design.regressor + noise * SCATTER if np.isscalar(effect) else effect


def measures(usual, *targets, design=GROUPS, **rest):
    """Take effects or values: the usual ones, and the target's under one or both assumptions."""
    usual = values(usual, design=design)
    explained = {
        name: {"level": usual - values(target, design=design), "muscle": np.zeros(2 * N)}
        for name, target in zip(("adds", "scales"), targets, strict=False)
    }
    options = {"smallest_effect": 1.0} | rest
    return Measures(Measure("Power", "units²", usual), PARTS, "rhythm", explained, **options)


def report(given, design=GROUPS, spectra=None, backgrounds=None, **rest):
    flat = np.ones((2 * N, 1, FREQS.size))
    curves = [flat if x is None else x for x in (spectra, backgrounds)]
    return judge(given, design, About("Alpha", (8, 12), FREQS, *curves, "Done.", **rest), 0.05)


def printed(result):
    return " ".join(str(result).split())


def welch(x):
    return stats.ttest_ind(x[N:], x[:N], equal_var=False)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("effects", "verdict", "words"),
    [
        ((2, 2), "robust", "this holds for the rhythm"),
        ((2, 2, 1.5), "robust", "this holds for the rhythm"),
        ((5, 1.5), "robust", "The other parts make more"),
        ((0, 2, 2), "masked", "the usual analysis does not find this"),
        ((0.3, 2), "masked", "the usual analysis does not find this"),
        ((2, -2), "masked", "the usual analysis points the other way"),
        ((2, 0, 0), "confounded", "but most of this effect does not come from the rhythm"),
        ((1.2, 0.3), "confounded", "largest source is the level"),  # one-sided p < 0.05 < two-sided
        ((2, 2, 0), "confounded", "but if the rhythm scales with the background, most"),
        ((2, 0, 2), "confounded", "but if the rhythm adds to the background, most"),
        ((2, 2, -2), "confounded", "but if the rhythm scales"),
        ((1, 0.5), "inconclusive", "too weak to tell"),
        ((0.7, 0.3), "inconclusive", "too weak to tell"),  # small, but the usual effect stands
        ((1, 1, 0.5), "inconclusive", "whether this holds for the rhythm depends on an assumption"),
        ((0, 2, 0), "inconclusive", "no usual effect; whether"),
        ((0, 0, 2), "inconclusive", "significant only if the rhythm scales"),
        ((0, 2, -2), "inconclusive", "depends on an assumption"),
        ((0, 0, 0.5), "inconclusive", "no effect found; up to 1.1 units² remains possible"),
        ((0.2, -0.45), "inconclusive", "no effect found; up to 1.1"),
        ((0, 0, 0), "no effect", "no effect found, and one larger than 0.6 units² is ruled out"),
    ],
)
def test_each_branch_has_its_verdict_and_its_words(effects, verdict, words, sign):
    found = report(measures(*(sign * effect for effect in effects)))
    assert (found.verdict, words in found.reason) == (verdict, True), found.reason
    assert printed(found).startswith(f"Verdict: {verdict}. Alpha")
    claimed = sign * effects[verdict == "masked"]
    if "than in" in found.reason:
        assert f'is {"higher" if claimed > 0 else "lower"} in "b" than in "a"' in found.reason


def test_an_effect_that_is_small_but_significant_is_not_called_absent():
    assert report(measures(0, 0, 0.8, smallest_effect=5.0)).verdict == "inconclusive"


def test_a_source_that_is_not_significant_is_only_a_guess():
    given = measures(3, 0)
    wild = np.tile([8.0, -8], N)
    given.explained["adds"].update(level=values(2, 0) + wild, muscle=values(1, 0) - wild)
    assert "largest source may be the level" in report(given).reason


@pytest.mark.parametrize("doubt", [0.0, 0.5])
def test_the_targets_error_counts_the_models_beside_the_sampling_error(doubt):
    found, plain = report(measures(7, 3, target_error=doubt)), welch(values(3))
    expected = np.sqrt((3 / plain.statistic) ** 2 + (MODEL_ERROR * 5) ** 2 + doubt**2)
    margin = stats.t.isf(0.025, plain.df) * expected
    assert_allclose(found.corrected.confidence_interval, (3 - margin, 3 + margin))
    assert_allclose(found.observed.pvalue, welch(values(7)).pvalue)
    assert_allclose(sum(part.estimate for part in found.parts.values()), 7)


def test_a_sliver_of_a_large_confound_is_not_robust_however_precise():
    assert welch(values(1, 0.01)).pvalue < 1e-20
    assert report(measures(1 / MODEL_ERROR, values(1, 0.01))).verdict == "confounded"


def test_the_models_error_also_guards_against_confounded():
    given = measures(values(2, 0.01), values(0.9, 0.01), target_error=0.5)
    assert report(given).verdict == "inconclusive"


def fieller_by_search(part, whole, model_error):
    """Find the ratios r at which a t-test of part - r * whole turns significant."""

    def beyond(ratio):
        rest = part - ratio * whole
        effect = rest[N:].mean() - rest[:N].mean()
        error = np.hypot(effect / welch(rest).statistic, model_error)
        return abs(effect) / error - stats.t.isf(0.025, welch(whole).df)

    middle = (part[N:].mean() - part[:N].mean()) / (whole[N:].mean() - whole[:N].mean())
    return [optimize.brentq(beyond, middle + step * 1e-6, middle + step * 50) for step in (-1, 1)]


def test_the_share_and_the_crossover_have_fiellers_intervals():
    shared, own, other = np.random.default_rng(0).normal(size=(3, 2 * N))
    usual, adds = values(3, 0) + shared, values(1.8, 0) + shared / 2 + own
    scales = adds - values(2.5, 0) + other
    found = report(measures(usual, adds, scales))
    error = MODEL_ERROR * np.hypot(found.corrected.estimate, found.predicted.estimate)
    assert_allclose(found.confound_share_interval, fieller_by_search(usual - adds, usual, error))
    low, high = fieller_by_search(adds, adds - scales, error)
    assert_allclose(found.crossover_interval, (low, high))
    mixed = (1 - found.crossover) * adds + found.crossover * scales
    assert abs(welch(mixed).statistic) < 1e-9
    told = re.search(r"coupling of (\S+) \((\S+) to (\S+)\)", found.reason).groups()
    assert_allclose(np.array(told, dtype=float), (found.crossover, low, high), atol=0.051)


def test_a_ratio_has_no_interval_unless_its_denominator_is_significant():
    found = report(measures(0.3, 2, values(1.9, -1)))
    assert np.isnan([*found.confound_share_interval, *found.crossover_interval]).all()
    assert "coupling" not in report(measures(3, 3, 2)).reason


@pytest.mark.parametrize("wild", [[25], [3, 25]])
@pytest.mark.parametrize("where", [0, 1])
def test_subjects_in_another_unit_are_left_out_and_named(wild, where):
    both = [values(2) + 5, values(2) + 5]
    both[where][wild] *= 1e6
    with pytest.warns(sc.SpectralWarning, match=f" {', '.join(map(str, wild))} .counting"):
        found = report(measures(*both))
    assert (found.verdict, found.n_subjects) == ("robust", 2 * N - len(wild))


def test_a_subject_who_is_merely_unusual_stays():
    assert report(measures(2, values(2) + 12 * (ROW == 3))).n_subjects == 2 * N


@pytest.mark.parametrize("n", [4, 20])
def test_normal_subjects_are_not_screened_out(n):
    design = sc.stats.design(np.repeat([0, 1], n), subject=np.tile(np.arange(n), 2))
    noise = np.random.default_rng(0).normal(size=(2 * n, 200))
    given = Measures(Measure("", "", noise), PARTS, "rhythm", {"adds": {"level": 0 * noise}}, 1.0)
    assert select_recordings(given, design).dominating.any(axis=0).sum() <= 1


def test_both_analyses_use_the_same_subjects():
    lost = (ROW >= N) & (SCATTER < -0.1)
    found = report(measures(2, 2, np.where(lost, np.nan, values(2)), missing={"no rhythm": lost}))
    assert_allclose(found.observed.estimate, found.corrected.estimate)
    assert found.left_out[1].tolist() == list(range(9))
    assert found.notes[0].startswith("Left out for no rhythm: recordings 20, 21")
    assert "20 of 20 and 11 of 20 subjects" in found.methods()


@pytest.mark.parametrize("usual", [0, 2, np.full(2 * N, np.nan)])
def test_with_most_of_a_group_missing_there_is_no_answer(usual):
    found = report(measures(usual, np.where(ROW < 11, np.nan, values(2)), too_few="Few."))
    assert (found.verdict, np.isnan(found.corrected.estimate)) == ("inconclusive", True)
    assert "Few." in printed(found)
    assert "nan" not in printed(found)
    found.plot().canvas.draw()


@pytest.mark.parametrize(("n_trials", "df"), [(8, 1), (60, 1), (60, 30)])
def test_outlying_trials_are_rare_in_noise(n_trials, df):
    power = np.random.default_rng(0).gamma(df, 1e-20, (500, n_trials))
    assert sum(outlying_trials(trials).size for trials in power) <= 4
    power[:, 3] = 300e-20 * df
    assert np.mean([3 in outlying_trials(trials) for trials in power]) > 0.85


@pytest.mark.parametrize(
    ("value", "margin", "text"),
    [(1.234, 1, "+1.2"), (-5.65e-05, 0.2, "0.00"), (-0.1234, 0.02, "-0.123"), (1234.5, 9, "+1234")],
)
def test_numbers_are_rounded_to_their_error(value, margin, text):
    assert rounded(value, margin) == text


def test_the_printed_report_is_short_and_the_table_is_whole():
    others, trials = {"x": Measure("Sideline", "", values(1))}, np.full(2 * N, 50)
    found = report(measures(2, 1.5, 1.5, others=others, n_trials=trials), limit="Mind.")
    for text in (printed(found), found._repr_html_()):
        assert "40 subjects with 2,000 trials" in text
        assert [text.count(x) for x in ("Rhythm", "Limit: Mind.", "Muscle", "Sideline")] == [
            1,
            1,
            0,
            0,
        ]
    assert {"observed", "predicted", "x", "part: muscle"} < set(found.to_table()["contrast"])
    assert (str(found) + found.methods()).isascii()
    assert "interval ruled out 1 units^2" in found.methods()
    assert str(pickle.loads(pickle.dumps(found))) == str(found)


def test_a_chosen_assumption_is_stated_and_a_measure_can_be_named():
    found = report(measures(2, 2), settings={"assume": "adds"}).named("EEG alpha at Oz")
    assert "holds if the rhythm adds" in printed(found)
    assert found.reason.startswith("EEG alpha at Oz is higher")
    assert "EEG alpha at Oz" in found.plot().get_suptitle()
    with pytest.raises(ValueError, match="must be a name"):
        found.named(None)


def test_the_sentences_the_table_and_the_bars_have_the_same_numbers():
    found = report(measures(3, 2, 0.2))
    contrasts = [found.observed, *found.by_assumption.values(), found.parts["level"]]
    ax = found.plot().axes[2]
    bars = [bar for bar in ax.containers if isinstance(bar, BarContainer)]
    for bar, label, contrast in zip(bars, ax.texts, contrasts, strict=True):
        assert_allclose(bar[0].get_width(), contrast.estimate)
        ends = bar.errorbar.lines[2][0].get_segments()[0][:, 0]
        assert_allclose(ends, contrast.confidence_interval)
        assert f" {label.get_text()} " in printed(found)
    for contrast in contrasts[:3]:
        size, (low, high) = contrast.estimate, contrast.confidence_interval
        assert f"{size:+.1f} units^2 ({low:+.1f} to {high:+.1f})" in printed(found)
        assert f"{size:+.1f} {low:+.1f} to {high:+.1f}" in printed(found)


@pytest.mark.parametrize("n_periods", [1, 2])
def test_the_effect_over_frequency_is_the_designs_test_of_decibels(n_periods):
    spectra, backgrounds = np.random.default_rng(0).normal(size=(2, 2 * N, n_periods, FREQS.size))
    found = report(measures(2, 2), GROUPS, 10 ** (spectra / 10), 10 ** (backgrounds / 10))
    first, second = found.plot().axes[:2]
    assert_allclose(first.lines[0].get_ydata(), spectra[:N, 0].mean(axis=0))
    assert_allclose(first.lines[1].get_ydata(), backgrounds[:N, 0].mean(axis=0))
    tested = [x[:, -1] - (n_periods - 1) * x[:, 0] for x in (spectra, backgrounds)]
    for line, x in zip(second.lines[1:], tested, strict=True):
        assert_allclose(line.get_ydata(), x[N:].mean(axis=0) - x[:N].mean(axis=0))
    band = second.collections[0].get_paths()[0].vertices
    lower = [band[band[:, 0] == freq, 1].min() for freq in FREQS]
    assert_allclose(lower, welch(tested[0]).confidence_interval().low)


AGE, PAIR = pd.Series(np.repeat(np.arange(20.0, 40), 2), name="age"), ROW // 2
SEX, XY = pd.Series(np.where(PAIR % 2, "m", "f"), name="sex"), ["x", "y"] * N
DESIGNS = {
    "Alpha rises with age": sc.stats.design(AGE),
    "Alpha rises with the tested variable": sc.stats.design(AGE.to_numpy()),
    'Alpha is higher in "1" than in "0"': sc.stats.design(ROW % 2, subject=PAIR),
    'in sex "m" than in "f" (adjusted for age)': sc.stats.design(SEX, covariates={"age": AGE}),
    'The difference in alpha ("y" minus "x") is higher in sex "m"': sc.stats.design(XY, by=SEX),
    "rises with the second variable": sc.stats.design(XY, by=AGE.to_numpy(), subject=PAIR),
    'The slope of alpha on age is higher in sex "m"': sc.stats.design(AGE, by=SEX),
    'in "0.5 x q plus 0.5 x r" than in "p"': sc.stats.design(
        np.array(list("pqr"))[ROW % 3], weights={"p": -1, "q": 0.5, "r": 0.5}
    ),
    'In this person, alpha is higher in "y"': sc.stats.design(XY, time=2.0 * ROW),
    "Alpha is higher than in the baseline": one_sample_design(2 * N),
}


@pytest.mark.parametrize("answer", DESIGNS)
def test_any_design_is_answered_in_the_users_names_and_drawn(answer):
    design = DESIGNS[answer]
    noise = np.random.default_rng(0).normal(size=2 * N)
    found = report(measures(*[30 * design.regressor + noise] * 2, design=design), design)
    assert answer in " ".join(str(found).partition("\n\n")[0].split())
    assert f"In {found.n_subjects} {design.unit}" in printed(found)
    assert ("per unit of" in printed(found)) == ("rises" in answer or "slope" in answer)
    null = report(measures(*[design.remove(noise)] * 2, design=design), design)
    assert ": no effect found" in null.reason
    assert not re.search("predictor|moderator", f"{found}{null}{found.methods()}")
    ax = found.plot().axes[3]
    points = [line.get_xdata() for line in ax.lines if line.get_marker() == "o"]
    assert sum(map(len, points)) == 2 * found.n_subjects
    if design.unit == "windows":
        assert set(np.concatenate(points)) == set(2.0 * ROW)
        assert "subject" not in printed(found) + found.methods()
