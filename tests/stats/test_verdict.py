"""The engine on made-up measures, in which each branch of the verdict can be reached alone."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import spectral_confounds as sc
from spectral_confounds.stats._verdict import (
    About,
    Measure,
    Measures,
    judge,
    outlying_trials,
    weigh,
)

N = 20
GROUPS = sc.stats.design(np.repeat(["a", "b"], N))
SCATTER = np.tile(stats.norm.ppf((np.arange(N) + 0.5) / N), 2)  # gives a standard error of 0.32


def values(effect, noise=1.0, design=GROUPS):
    return effect * design.regressor + noise * SCATTER


def measures(observed, corrected, predicted=0.0, confound=0.0, design=GROUPS, **rest):
    def measure(label, effect):
        given = values(effect, design=design) if np.isscalar(effect) else effect
        return Measure(label, "units²", given)

    main = map(measure, ("Usual", "Corrected", "Predicted"), (observed, corrected, predicted))
    return Measures(*main, {"c": measure("Exponent", confound)}, **{"smallest_effect": 1.0} | rest)


def rival(effect, noise=0.0, **options):
    return lambda case: case.explain(
        "a knee", alone=values(effect, noise), story="It moved.", remedy="Look lower.", **options
    )


def report(given, rivals=(), design=GROUPS):
    about = About((8, 12), np.arange(1.0, 9), np.ones((2 * N, 1, 8)), "Done.", notes=["Mind."])
    return judge(given, design, rivals, about=about)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("effects", "verdict", "words"),
    [
        ((2, 2), "robust", "holds"),
        ((2, 1, 1, 3), "robust", "holds"),
        ((0, 2), "masked", "Only"),
        ((-0.3, 2), "masked", "Only"),
        ((0, 0), "no effect", "under about 0.64"),
        ((0, 0.5), "inconclusive", "as large as 1.1"),
        ((2, 0, 2, 3), "confounded", "the exponent would alone produce 100%"),
        ((2, 0, 1.1, 3), "confounded", "does not confirm"),
        ((2, -2, 4, 3), "confounded", "reverses"),
        ((2, 0, 0.9, 3), "inconclusive", "only 45%"),
        ((2, 0, -2, 3), "inconclusive", "only 0%"),
        ((2, 0, 2, 0), "inconclusive", "no measured confound differs"),
        ((2, 0.5, 0, 0), "inconclusive", "subjects, not 40"),
        ((2, -2, 0, 0), "inconclusive", "was not measured"),
    ],
)
def test_each_branch(effects, verdict, words, sign):
    ruling = weigh(measures(*(sign * effect for effect in effects)), GROUPS, ())
    assert (ruling.verdict, words in ruling.reason) == (verdict, True), ruling.reason


@pytest.mark.parametrize(
    ("observed", "explanation", "verdict"),
    [
        (2, rival(2), "inconclusive"),
        (0, rival(2), "inconclusive"),
        (2, rival(2, fits=False), "robust"),
        (2, rival(-2), "robust"),
        (2, rival(6), "inconclusive"),
        (2, rival(6, share=0.6), "inconclusive"),  # the rest is significant, but reversed
        (2, rival(1.2), "robust"),  # 60%, but the rest is significant
        (2, rival(1.5), "inconclusive"),  # 75%, and it is not
        (2, rival(0.8, noise=-9), "robust"),  # it is not, but only because the rival is noisy
        (2, rival(1.7, noise=0.99), "inconclusive"),  # 85%, however significant the rest
        (2, rival(2, shown=True), "confounded"),
        (2, rival(0.2, shown=True), "robust"),
        (0, rival(2, shown=True), "inconclusive"),
        (2, rival(0, explains=True), "inconclusive"),
        (2, lambda case: None, "robust"),
    ],
)
def test_an_effect_must_survive_each_rival_that_fits(observed, explanation, verdict):
    ruling = weigh(measures(observed, 2), GROUPS, [rival(0), explanation])
    assert ruling.verdict == verdict
    assert ("a knee. It moved. Look lower." in ruling.reason) == (verdict != "robust")


@pytest.mark.parametrize(
    ("corrected", "explanation", "found", "verdict"),
    [
        (0.5, rival(0.5, shown=True), None, "confounded"),
        (0.5, rival(0.5), None, "inconclusive"),
        (0.5, rival(0.1, shown=True), None, "inconclusive"),
        (-0.5, rival(-0.5, shown=True), None, "inconclusive"),  # it works against the usual effect
        (0.5, rival(0.5, shown=True), (True, False), "inconclusive"),
    ],
)
def test_a_lost_effect_is_confounded_by_a_rival_at_work(corrected, explanation, found, verdict):
    ruling = weigh(measures(2, corrected), GROUPS, [explanation], found=found)
    assert ruling.verdict == verdict
    assert ("a knee. It moved." in ruling.reason) == (verdict == "confounded")


def test_a_map_may_put_in_its_own_tests_and_a_check_its_own_scale():
    assert weigh(measures(2, 2), GROUPS, (), found=(False, True)).verdict == "masked"
    tested = Measure("Factor", "dB", values(2))
    assert weigh(measures(2, 0.1, tested=tested), GROUPS, ()).verdict == "robust"
    wild = values(2) + 1e6 * (np.arange(2 * N) == 3)  # the map's tests cannot be run without them
    assert "Without them" not in weigh(measures(2, wild), GROUPS, (), found=(True, True)).reason


def test_an_effect_that_only_the_untested_scale_shows_is_not_said_to_be_absent():
    ruling = weigh(measures(0, 2, tested=Measure("Factor", "dB", values(0))), GROUPS, ())
    assert (ruling.verdict, "is there in units²" in ruling.reason) == ("inconclusive", True)


def test_the_checks_own_reason_is_not_given_where_recordings_are_lacking():
    usual = np.where(np.arange(2 * N) < N - 2, np.nan, values(2))
    reason = weigh(measures(usual, 2, too_few="No rhythm."), GROUPS, ()).reason
    assert reason == "Too few subjects could be measured."


def test_a_slope_that_one_subject_makes_is_not_robust():
    age = np.r_[np.linspace(20, 30, 2 * N - 1), 36]
    design, scatter = sc.stats.design(age), np.cos(2.4 * np.arange(2 * N))
    made = measures(*[np.r_[scatter[:-1], 4]] * 2, design=design)
    ruling = weigh(made, design, (), found=(True, True))
    assert ruling.verdict == "inconclusive"
    assert "one subject. It rests on recording 39" in ruling.reason


@pytest.mark.parametrize("wild", [[25], [3, 25]])
def test_subjects_in_another_unit_are_named(wild):
    corrected = values(2) + 5
    corrected[wild] *= 1e6
    found = report(measures(2, corrected, 2, 3))
    assert found.verdict == "inconclusive"
    assert f" {', '.join(map(str, wild))} (counting" in found.reason
    assert 'Without them the verdict is "robust"' in found.reason


@pytest.mark.parametrize(
    ("effects", "verdict"), [((50, 2), "robust"), ((2, 2), "masked"), ((50, 0), "inconclusive")]
)
def test_a_wild_subject_on_whom_nothing_rests_is_only_noted(effects, verdict):
    observed = values(effects[0])
    observed[3] += 90
    found = report(measures(observed, effects[1]))
    assert (found.verdict, "recording 3 (" in found.notes[-1]) == (verdict, True)
    assert "rests on" not in found.reason


def test_a_subject_who_is_merely_unusual_draws_no_note():
    assert not weigh(measures(2, values(2) + 12 * (np.arange(2 * N) == 3)), GROUPS, ()).notes


@pytest.mark.parametrize("n", [4, 5, 20])
def test_normal_subjects_are_not_called_wild(n):
    design = sc.stats.design(np.repeat([0, 1], n), subject=np.tile(np.arange(n), 2))
    rng = np.random.default_rng(0)
    noise = (Measure("", "", x) for x in rng.normal(size=(100, 2 * n)))
    assert sum(len(weigh(Measures(x, x, x, {}, 1), design, ()).notes) for x in noise) <= 1


def test_an_effect_of_who_was_left_out_is_not_robust():
    lowest = (np.arange(2 * N) >= N) & (SCATTER < -0.1)
    for effect, verdict in [(0, "inconclusive"), (2, "robust")]:
        corrected = np.where(lowest, np.nan, values(effect))
        found = report(measures(effect, corrected, missing={"no rhythm": lowest}))
        assert found.corrected.pvalue < 0.05
        assert found.verdict == verdict
        assert found.left_out[1].tolist() == list(range(9))
        assert found.notes[0].startswith("Left out for no rhythm: recordings 20, 21")
        assert "20 of 20 and 11 of 20 subjects" in found.methods()


def test_a_usual_effect_of_the_other_sign_does_not_excuse_an_uneven_loss():
    corrected = np.where((np.arange(2 * N) >= N) & (SCATTER < -0.1), np.nan, values(2))
    assert weigh(measures(-3, corrected), GROUPS, ()).rivals["who was left out"].explains


def test_an_even_loss_of_subjects_is_no_rival():
    corrected = np.where(np.arange(2 * N) % 10 == 5, np.nan, values(2))
    assert weigh(measures(0, corrected), GROUPS, ()).verdict == "masked"


def test_two_subjects_a_group_are_too_few_even_if_they_are_most():
    usual, gap = Measure("", "", np.arange(6.0)), Measure("", "", [np.nan, 1, 2, 3, 4, 5])
    given = Measures(usual, gap, usual, {}, 1.0, too_few="Few.")
    assert weigh(given, sc.stats.design(list("aaabbb")), ()).reason == "Few."


def test_with_most_of_a_group_missing_only_the_usual_analysis_is_given():
    found = report(measures(2, np.where(np.arange(2 * N) < 11, np.nan, values(2)), too_few="Few."))
    assert (found.verdict, found.reason, found.n_subjects) == ("inconclusive", "Few.", 40)
    assert np.isnan(found.corrected.estimate)


@pytest.mark.parametrize(("trimmed", "verdict"), [(0, "inconclusive"), (2, "robust")])
def test_an_effect_of_a_few_trials_is_not_robust(trimmed, verdict):
    outlying = [np.array([2, 7] * (k == 21)) for k in range(2 * N)]
    found = report(measures(2, 2, outlying=outlying, trimmed=values(trimmed)))
    assert (found.verdict, "recordings[21][2, 7]" in found.notes[0]) == (verdict, True)


@pytest.mark.parametrize(
    ("predicted", "confound", "verdict"),
    [(2, 3, "confounded"), (0.5, 3, "inconclusive"), (2, 0, "inconclusive")],
)
def test_a_few_trials_that_make_both_effects_are_the_confound(predicted, confound, verdict):
    found = report(measures(2, 2, predicted, confound, trimmed=values(0, 0.5)))
    assert (found.verdict, "a few trials" in found.reason) == (verdict, True)


@pytest.mark.parametrize(("n_trials", "df"), [(8, 1), (60, 1), (60, 30)])
def test_outlying_trials_are_rare_in_noise(n_trials, df):
    power = np.random.default_rng(0).gamma(df, 1e-20, (500, n_trials))
    assert sum(outlying_trials(trials).size for trials in power) <= 4
    power[:, 3] = 300e-20 * df
    assert np.mean([3 in outlying_trials(trials) for trials in power]) > 0.85


def test_the_shares_interval_covers_the_truth():
    rng, covered = np.random.default_rng(0), []
    for shared, own in rng.normal(size=(400, 2, 2 * N)):
        given = measures(values(2, 0) + shared, 0, values(1.2, 0) + shared / 2 + own)
        low, high = weigh(given, GROUPS, (), found=(True, False)).case.confound_share()[1]
        covered.append(low <= 0.6 <= high)
    assert 0.92 < np.mean(covered) < 0.98


def test_the_advised_number_of_subjects_has_the_power_promised():
    reason = weigh(measures(0, 0.2, smallest_effect=0.4), GROUPS, ()).reason
    n = int(reason.partition("take about ")[2].split()[0]) / 2
    limit = stats.t.isf(0.025, 2 * n - 2)
    power = stats.nct.sf(limit, 2 * n - 2, 0.4 / SCATTER[:N].std(ddof=1) * np.sqrt(n / 2))
    assert power == pytest.approx(0.8, abs=0.01)


def test_the_advice_is_for_more_subjects_and_for_the_scale_that_is_tested():
    def advised(given):
        return int(weigh(given, GROUPS, ()).reason.partition("take about ")[2].split()[0])

    assert advised(measures(2, 0.5, smallest_effect=5)) > 2 * N
    rough, tested = values(2, noise=5), Measure("Factor", "dB", values(0.6))
    assert 2 * N < advised(measures(0, rough, tested=tested)) < advised(measures(0, rough)) / 2


def test_the_report_gives_counts_share_rivals_and_notes_in_plain_ascii():
    found = report(measures(2, 1.5, 0.5, n_trials=np.full(2 * N, 50)), [rival(0.3)])
    for text in (" ".join(str(found).split()), found._repr_html_()):
        for words in ("40 subjects with 2,000 trials", "make 25% of", "a knee, 20%", "Mind."):
            assert words in text
    assert (str(found) + found.methods()).isascii()
    assert str(pickle.loads(pickle.dumps(found))) == str(found)


AGE, SEX, PAIR = (
    np.repeat(np.arange(20.0, 40), 2),
    np.arange(2 * N) // 2 % 2 > 0,
    np.arange(40) // 2,
)


@pytest.mark.parametrize(
    ("effect", "options", "words", "n_groups"),
    [
        (AGE + np.arange(40) % 2, {}, "the slope on the predictor", 1),
        (["x", "y"] * N, {"by": SEX}, "y minus x, in True against False", 4),
        (["x", "y"] * N, {"by": AGE, "subject": PAIR}, "their own difference", 1),
        (SEX, {"subject": PAIR, "covariates": {"age": AGE}}, "adjusted for age", 2),
    ],
)
def test_any_design_has_its_methods_text_and_figure(effect, options, words, n_groups):
    design = sc.stats.design(effect, **options)
    given = measures(30, 30, design=design)
    found = report(replace(given, parts={"all": given.observed}), design=design)
    assert words in found.methods()
    figure = found.plot()
    figure.canvas.draw()
    points = [line.get_ydata() for line in figure.axes[2].lines if line.get_marker() == "o"]
    assert (len(points), sum(map(len, points))) == (n_groups, found.n_subjects)
