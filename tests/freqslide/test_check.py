import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import spectral_confounds as sc
from spectral_confounds.freqslide import check_confounds


def group(seed, n_subjects=12, **changes):
    design = {"exponent": 1.2, "amplitude": 7, "frequency": 9.3, "frequency_sd": 0.4, "sfreq": 128}
    rng = np.random.default_rng(seed)
    return [
        sc.simulate.alpha_trials(70, **design | changes, rng=rng).data for _ in range(n_subjects)
    ]


def check(a, b, paired=True, **options):
    return check_confounds(a, b, 128, (8, 12), paired=paired, rng=0, progress=False, **options)


@pytest.fixture(scope="module")
def base():
    return group(0)


@pytest.fixture(scope="module")
def confounded(base):
    return check(base, group(1, exponent=2), names=("$a$ <b>", "_late & $"))


def test_a_steeper_background_is_caught_and_the_null_predicts_its_size(confounded):
    assert confounded.verdict == "confounded"
    assert confounded.predicted.estimate == pytest.approx(confounded.observed.estimate, rel=0.25)
    assert confounded.contrasts["exponent"].estimate == pytest.approx(0.8, abs=0.1)


@pytest.mark.parametrize(
    ("changes", "paired", "verdict", "truth"),
    [
        ({}, True, "no effect", 0),
        ({"amplitude": 4.5}, False, "confounded", 0),
        ({"frequency": 9.5}, True, "robust", 0.2),
        ({"frequency": 9.45, "amplitude": 13}, True, "masked", 0.15),
    ],
)
def test_verdicts(base, changes, paired, verdict, truth):
    report = check(base, group(2, **changes), paired)
    assert report.verdict == verdict
    assert report.corrected.estimate == pytest.approx(truth, abs=0.06)


def test_a_wide_interval_is_inconclusive(base):
    assert check(base[:4], base[4:8], smallest_effect=0.01).verdict == "inconclusive"


@pytest.mark.parametrize("paired", [True, False])
def test_the_observed_contrast_is_the_usual_analysis(base, paired):
    a, b = base[:5], group(3, 5, frequency=9)
    report = check(a, b, paired, tmin=-1, window=(0, 1))
    means = [
        [sc.freqslide.frequency_sliding(epochs, 128, (8, 12))[:, 128:257].mean() for epochs in side]
        for side in (b, a)
    ]
    expected = stats.ttest_rel(*means) if paired else stats.ttest_ind(*means, equal_var=False)
    assert report.observed.statistic == pytest.approx(expected.statistic)
    assert report.observed.pvalue == pytest.approx(expected.pvalue)
    assert report.observed.confidence_interval == pytest.approx(expected.confidence_interval())


def test_subjects_without_a_rhythm_or_with_gaps_are_named_and_left_out(base):
    a, b = base[:8], group(4, 8)
    a[2], b[5][7, 100] = group(5, 1, amplitude=0)[0], np.nan
    with pytest.warns(sc.SpectralWarning, match=r"group_b\[5\]: epochs\[7\]"):
        report = check(a, b)
    assert [side.tolist() for side in report.left_out] == [[2, 5], [2, 5]]
    assert "no rhythm: subjects 2 of A" in " ".join(report.notes)
    assert "6 of 8 subjects" in report.methods()


def test_no_rhythm_is_an_answer():
    report = check(group(0, 5, amplitude=0, exponent=0), group(1, 5, amplitude=0, exponent=2))
    assert report.verdict == "inconclusive"
    assert report.observed.estimate < -0.1
    assert np.isnan(report.corrected.estimate)
    assert "Too few subjects have a rhythm" in " ".join(str(report).split())
    report.plot().canvas.draw()


def test_the_report_shows_names_as_plain_text(confounded):
    assert "_late & $ minus $a$ <b>" in str(confounded)
    page = confounded._repr_html_()
    assert "<b>" not in page
    assert "$a$ &lt;b&gt;" in page
    figure = confounded.plot()
    figure.canvas.draw()
    assert [text.get_text() for text in figure.axes[0].get_legend().texts] == [
        r"\$a\$ <b>",
        r" _late & \$",
    ]


def test_the_report_pickles_and_becomes_a_table(confounded):
    assert str(pickle.loads(pickle.dumps(confounded))) == str(confounded)
    table = pd.DataFrame(confounded.to_table()).set_index("contrast")
    assert table.loc["corrected", "pvalue"] == confounded.corrected.pvalue


def test_errors_say_what_is_needed(base):
    for a, b, message in [
        (base, base[:5], "has 12 and group_b has 5"),
        (base[:2], base[:2], "at least 3"),
        ([epochs[:2, :128] for epochs in base], base, r"group_a\[0\].*at least 5 trials"),
        ([epochs[:, :56] for epochs in base], base, "at least 0.5 s"),
        ([np.stack([epochs] * 2, axis=1) for epochs in base], base, "Pick a channel"),
    ]:
        with pytest.raises(ValueError, match=message):
            check(a, b)
    with pytest.raises(TypeError, match="paired"):
        check(base, base, paired="yes")


def test_real_alpha_with_added_noise_is_not_called_robust(rest_eyes):
    plain = [series.reshape(-1, 768) for series in rest_eyes["EC"]["O1"]]
    noisy = [
        epochs
        + epochs.std() * sc.simulate.colored_noise(epochs.shape, 256, 2, offset=0.5, rng=seed)
        for seed, epochs in enumerate(plain)
    ]
    report = check_confounds(plain, noisy, 256, (7, 13), paired=True, rng=0, progress=False)
    assert report.verdict == "confounded"


def with_neighbor(epochs, seed, frequency, amplitude):
    options = {"amplitude": amplitude, "frequency_sd": 0.4}
    return [
        x + sc.simulate.sines(x.shape, 128, frequency, **options, rng=[seed, k])
        for k, x in enumerate(epochs)
    ]


def test_a_neighbouring_rhythm_is_a_measured_confound(base):
    report = check(with_neighbor(base, 1, 12.8, 4), with_neighbor(group(3), 2, 12.8, 12))
    assert report.verdict == "confounded"
    assert "neighbouring rhythms" in report.reason


def test_a_second_rhythm_inside_the_band_draws_a_note(base):
    report = check(base, with_neighbor(group(3), 2, 10.5, 5))
    assert report.corrected.estimate > 0.2
    assert "second rhythm" in report.notes[-1]


def test_notes_name_an_erp_short_epochs_and_one_group_passed_twice(base, confounded):
    assert not confounded.notes
    erp = sc.simulate.bursts(128, 128, 9, latency=0.5, amplitude=15)
    short = [epochs[:, :128] + erp for epochs in base[:4]]
    twice, ends, locked = check(short, short).notes
    assert "passed twice" in twice
    assert "edge_mask" in ends
    assert "phase-locked" in locked


def test_the_methods_tell_what_was_done(confounded):
    assert "time from 0.586 to 2.41 s" in confounded.methods()
    assert "spectrum from 0 to 2.99 s" in confounded.methods()
    assert "0.25 Hz" in confounded.methods()
    noise = check(group(4, 4, amplitude=0), group(5, 4, amplitude=0)).methods()
    assert "Too few subjects" in noise
    assert "simulated" not in noise


def test_a_wide_interval_is_not_called_no_effect():
    a, b = ([group(k + seed, 1, frequency=9 + k % 3)[0] for k in range(6)] for seed in (10, 20))
    assert check(a, b, paired=False).verdict == "inconclusive"
    assert check(a, b, paired=False, smallest_effect=2).verdict == "no effect"
