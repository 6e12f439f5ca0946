"""`band_power`, `check_band_power` and `check_exponent`, on spectra whose parts are known."""

import csv
import pickle
from functools import partial

import numpy as np
import pytest
from scipy import integrate, stats

import spectral_confounds as sc
from spectral_confounds import aperiodic

FREQS = np.arange(1, 121) / 2
THETA, ALPHA, BETA = (4, 8), (8, 13), (13, 30)
N = 24
SECOND = np.tile([False, True], N)
PAIRED = sc.stats.design(SECOND, subject=np.arange(2 * N) // 2)
B = SECOND[:, np.newaxis].astype(float)

band_check = partial(aperiodic.check_band_power, FREQS, design=PAIRED, band=ALPHA)
exponent_check = partial(
    aperiodic.check_exponent, FREQS, design=PAIRED, freq_range=(2, 40), fit=aperiodic.fit_censored
)
CHECKS = pytest.mark.parametrize("check", [band_check, exponent_check], ids=["band", "exponent"])


def bell(centre, sd, freqs=FREQS):
    return np.exp(-0.5 * ((freqs - centre) / sd) ** 2)


def study(
    *, level=1, tilt=0, alpha=1, shift=0, width=1, beta=1, added=0, gain=1, paired=True, seed=0
):
    """Each change is a number, or has one row a recording. The background is 1 at 10 Hz."""
    rng = np.random.default_rng(seed)
    traits = rng.standard_normal((4, 2 * N, 1))
    traits = traits[:, ::2].repeat(2, axis=1) if paired else traits
    background = level * (FREQS / 10) ** -(1.3 + 0.15 * traits[0] + tilt) + added
    rhythms = alpha * 6 * np.exp(0.3 * traits[1]) * bell(10 + 0.4 * traits[2] + shift, width)
    power = gain * np.exp(0.2 * traits[3]) * (background + rhythms + beta * 0.4 * bell(20, 2.5))
    return power * rng.gamma(60, 1 / 60, power.shape)


def area(power, band):
    inside = np.clip(FREQS, *band) == FREQS
    return np.trapezoid(power[..., inside], FREQS[inside])


def explaining(report):
    return [name for name, rival in report.rivals.items() if rival.explains]


# band_power


@pytest.mark.parametrize(
    "background",
    [lambda f: 20 / f**1.3, lambda f: 200 / (25 + f**2), lambda f: 100 / f**2 + 0.2],
    ids=["law", "knee", "floor"],
)
def test_band_power_recovers_known_areas(background):
    power = background(FREQS) + 5 * bell(10.5, 0.8)
    found = aperiodic.band_power(FREQS, power, {"theta": THETA, "alpha": ALPHA})
    under = [integrate.quad(background, *band)[0] for band in (THETA, ALPHA)]
    np.testing.assert_allclose(found.total, [area(power, THETA), area(power, ALPHA)])
    np.testing.assert_allclose(found.background, under, rtol=0.04)
    assert found.rhythm[1] == pytest.approx(5 * 0.8 * np.sqrt(2 * np.pi), rel=0.03)


def test_adjoining_bands_share_no_power_and_the_table_names_them():
    power = study()[:6].reshape(2, 3, -1)
    found = aperiodic.band_power(FREQS, power, {"low": (8, 10.2), "high": (10.2, 13)})
    whole = aperiodic.band_power(FREQS, power, ALPHA)
    np.testing.assert_allclose(found.rhythm.sum(axis=-1), whole.rhythm)
    table = found.to_table()
    assert table["band"].tolist() == ["low", "high"] * 6
    np.testing.assert_array_equal(table["total"], found.total.ravel())


@pytest.mark.parametrize("exponent", [0, 1, 2])
def test_added_noise_goes_to_the_background(exponent):
    added = (FREQS / 10) ** -exponent
    found = aperiodic.band_power(FREQS, study(added=B * added), ALPHA)
    total, rhythm = (np.mean(x[1::2] - x[::2]) for x in (found.total, found.rhythm))
    assert total == pytest.approx(area(added, ALPHA), rel=0.2)
    assert abs(rhythm) < 0.15 * total


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"band": (50, 70)}, r"band=\(50, 70\) needs a range of at least 43.5 to 80.5 Hz"),
        ({"band": (0.5, 4)}, r"at least 0.435 to 4.6 Hz.*both of its sides.*longer segments"),
        ({"band": {"gamma": (30, 60)}}, r"band\['gamma'\]=\(30, 60\) needs"),
        ({"band": ALPHA, "freq_range": (8, 30)}, "freq_range runs from 8 to 30 Hz"),
        ({"band": ALPHA, "exclude": [(7, 14)]}, "leaves nothing of band"),
        ({"band": {}}, "empty dict"),
        ({"band": ALPHA, "blur": 200}, "blur"),
    ],
)
def test_a_band_that_cannot_be_measured_says_what_it_needs(options, message):
    with pytest.raises(ValueError, match=message):
        aperiodic.band_power(FREQS, study()[0], **options)


# check_band_power


@pytest.mark.parametrize("paired", [True, False])
def test_a_larger_rhythm_is_robust_and_the_usual_test_is_scipys(paired):
    power = study(alpha=1 + B * (0.3 if paired else 1), paired=paired)
    report = band_check(power, design=PAIRED if paired else sc.stats.design(SECOND))
    decibels = 10 * np.log10(area(power, ALPHA))
    test = stats.ttest_rel if paired else partial(stats.ttest_ind, equal_var=False)
    assert report.observed.pvalue == pytest.approx(test(decibels[1::2], decibels[::2]).pvalue)
    assert report.verdict == "robust"
    assert report.corrected.estimate == pytest.approx(report.observed.estimate, rel=0.1)


@pytest.mark.parametrize(
    ("change", "options", "source"),
    [
        ({"level": 1 + B}, {}, "level"),
        ({"tilt": 0.4 * B, "level": 1 + 0.3 * B}, {"band": THETA}, "shape"),
        ({"added": 0.8 * B / (1 + (25 / FREQS) ** 3)}, {"band": (20, 30)}, "muscle"),
        ({"shift": -B}, {"band": (7, 10)}, "crossing"),
        ({"alpha": 1 + 2 * B}, {"band": (11.5, 15)}, "flank"),
        ({"beta": 1 + 2 * B}, {"band": THETA, "over": BETA}, "other band"),
    ],
)
def test_each_source_gets_the_effect_that_it_made(change, options, source):
    report = band_check(study(**change), **options)
    parts = {name: part.estimate for name, part in report.parts.items()}
    assert report.verdict == "confounded"
    assert parts[source] / report.observed.estimate > 0.7
    assert sum(parts.values()) == pytest.approx(report.observed.estimate)


@pytest.mark.parametrize("paired", [True, False])
@pytest.mark.parametrize(
    "change",
    [
        {"shift": -1.5 * B},
        {"shift": -B, "alpha": 1 + B},
        {"width": 1 + 0.6 * B},
        {"width": 1 + B, "alpha": 1 / (1 + B)},
    ],
    ids=["large", "growing", "wider", "flatter"],
)
def test_an_alpha_that_slows_or_widens_is_no_theta(change, paired):
    design = PAIRED if paired else sc.stats.design(SECOND)
    studies = (study(**change, paired=paired, seed=seed) for seed in range(4))
    reports = [band_check(power, design=design, band=THETA) for power in studies]
    assert [report.verdict for report in reports].count("robust") <= 1
    assert abs(np.mean([r.corrected.estimate / r.observed.estimate for r in reports])) < 0.2


@pytest.mark.parametrize(
    ("change", "options"),
    [
        ({"shift": -1.5 * B}, {"band": ALPHA}),
        ({"width": 1 + 0.8 * B, "alpha": 1 / (1 + 0.8 * B)}, {"band": (8, 12)}),
        ({"shift": 0.4 * B}, {"band": (10, 13), "over": (8, 10)}),
    ],
    ids=["slower", "wider", "ratio"],
)
def test_a_peak_that_keeps_its_power_is_not_robust(change, options):
    verdicts = [band_check(study(**change, seed=seed), **options).verdict for seed in range(4)]
    assert verdicts.count("confounded") >= 3


@pytest.mark.parametrize("band", [THETA, ALPHA])
def test_one_groups_alpha_that_lies_beyond_the_edge_is_still_alpha(band):
    power = study(shift=-2.3 * B, paired=False)
    report = band_check(power, design=sc.stats.design(SECOND), band=band)
    assert report.verdict == "confounded"
    assert abs(report.corrected.estimate) < 0.25 * abs(report.observed.estimate)


@pytest.mark.parametrize("change", [{}, {"shift": -0.5 * B}, {"alpha": 1 - B / 2}])
def test_a_true_theta_is_robust_beside_an_alpha_that_changes(change):
    report = band_check(study(added=3 * B * bell(6, 0.8), **change), band=THETA)
    assert report.verdict == "robust"
    assert report.parts["rhythm"].estimate > 0.6 * report.observed.estimate


@pytest.mark.parametrize(("centre", "sd", "band"), [(6, 0.9, THETA), (21, 3, BETA)])
def test_a_rhythm_too_weak_for_the_fit_is_read_at_its_full_size(centre, sd, band):
    weak = 0.3 * (centre / 10) ** -1.3 * bell(centre, sd)
    reports = [band_check(study(added=B * weak, beta=0, seed=k), band=band) for k in range(5)]
    assert {report.verdict for report in reports} == {"robust"}
    assert np.mean([r.corrected.estimate / r.observed.estimate for r in reports]) > 0.85


def test_eye_movements_in_one_group_are_no_theta():
    slow, groups = 15 * B / (1 + (FREQS / 3) ** 4), sc.stats.design(SECOND)
    studies = (study(added=slow, paired=False, seed=seed) for seed in range(5))
    verdicts = [band_check(power, design=groups, band=THETA).verdict for power in studies]
    assert verdicts.count("confounded") >= 4


@pytest.mark.parametrize(("centre", "band"), [(6, THETA), (10, ALPHA)])
def test_a_rhythm_keeps_its_own_part_beside_a_larger_background(centre, band):
    rhythm = 4 * bell(centre, 0.8)
    report = band_check(study(added=B * (rhythm + 2.5), alpha=0.2), band=band, assume="adds")
    share = area(rhythm, band) / area(rhythm + 2.5, band)
    assert report.verdict == "robust"
    assert report.corrected.estimate / report.observed.estimate == pytest.approx(share, abs=0.06)


def test_a_gain_is_a_larger_rhythm_only_if_rhythms_add():
    power = study(gain=1 + B)
    both = band_check(power)
    adds, scales = (band_check(power, assume=each) for each in ("adds", "scales"))
    assert [r.verdict for r in (both, adds, scales)] == ["confounded", "robust", "confounded"]
    assert "gain" in explaining(both)
    assert both.corrected.estimate == adds.corrected.estimate
    assert both.by_assumption["scales"].estimate == scales.corrected.estimate
    assert scales.corrected.estimate == pytest.approx(0, abs=0.3)
    assert both.crossover_interval[0] < 1 < both.crossover_interval[1]
    with pytest.raises(ValueError, match="assume.*'adds'.*'scales'"):
        band_check(power, assume="multiplies")


def test_a_rhythm_that_follows_half_of_the_backgrounds_rise_vanishes_at_half_coupling():
    report = band_check(study(level=1 + B, alpha=(1 + B) ** 0.5))
    assert report.crossover == pytest.approx(0.5, abs=0.1)
    assert "coupling" in str(report)


def test_a_tilt_of_the_whole_spectrum_is_no_rhythm_if_rhythms_scale():
    power = study(added=4 * bell(6, 0.8), gain=(FREQS / 25) ** (-0.5 * B))
    report = band_check(power, band=THETA)
    assert report.verdict == "confounded"
    assert report.by_assumption["scales"].estimate == pytest.approx(0, abs=0.3)


def test_a_rhythm_that_falls_as_the_background_rises_more_is_masked():
    report = band_check(study(alpha=1 - 0.3 * B, level=1 + 2 * B))
    assert report.verdict == "masked"
    assert report.corrected.estimate < 0 < report.observed.estimate


def test_a_falling_background_masks_a_growing_rhythm():
    assert band_check(study(alpha=1 + 0.17 * B, level=1 - 0.5 * B)).verdict == "masked"


def test_relative_power_falls_when_only_the_background_rises():
    report = band_check(study(level=1 + B), over=(2, 40))
    assert report.observed.estimate < -1
    assert report.verdict == "confounded"


def test_a_slope_is_read_in_the_predictors_unit():
    age = np.linspace(20, 60, 2 * N)
    power = study(alpha=10 ** (-0.02 * (age[:, np.newaxis] - 20)), paired=False)
    report = band_check(power, design=sc.stats.design(age))
    usual = stats.linregress(age, 10 * np.log10(area(power, ALPHA))).slope
    assert report.verdict == "robust"
    assert report.observed.estimate == pytest.approx(usual)
    assert report.corrected.estimate == pytest.approx(usual, rel=0.15)


def test_one_factor_on_rhythms_of_unequal_share_is_no_interaction():
    group = np.arange(2 * N) >= N
    power = study(alpha=1 + 2 * B, level=1 + 5 * group[:, np.newaxis])
    report = band_check(power, design=sc.stats.design(SECOND, by=group, subject=PAIRED.subject))
    assert report.observed.pvalue < 0.001
    assert "unequal shares of rhythm" in explaining(report)
    assert abs(report.corrected.estimate) < 0.3 * abs(report.observed.estimate)


# check_exponent


def test_a_tilt_is_robust_and_the_usual_exponent_is_fooofs():
    power = study(tilt=0.3 * B)[:16]
    design = sc.stats.design(SECOND[:16], subject=np.arange(16) // 2)
    report = exponent_check(power, design=design, fit=None)
    options = {"peak_width_limits": (1, 8), "max_n_peaks": 6, "min_peak_height": 0.1}
    usual = aperiodic.fit_fooof(FREQS, power[:2], (2, 40), **options).exponent
    np.testing.assert_allclose(report.observed.values[:2], usual)
    assert report.verdict == "robust"
    for name in ("lower range", "upper range"):
        assert report.contrasts[name].estimate == pytest.approx(0.3, abs=0.1)
    assert report.corrected.estimate == pytest.approx(0.3, abs=2 * report.corrected.stderr)


NOISES = pytest.mark.parametrize(
    "noise", [0.25, 0.4 / (1 + (25 / FREQS) ** 4)], ids=["floor", "muscle"]
)


@NOISES
@pytest.mark.parametrize("paired", [True, False])
def test_added_noise_is_a_part_and_stays_out_of_the_corrected_exponent(noise, paired):
    design = PAIRED if paired else sc.stats.design(SECOND)
    report = exponent_check(study(added=noise * B, paired=paired), design=design)
    assert report.verdict == "confounded"
    assert explaining(report) == ["a floor or muscle activity"]
    low, high = report.corrected.confidence_interval
    assert low < 0 < high
    assert sum(p.estimate for p in report.parts.values()) == pytest.approx(report.observed.estimate)


@NOISES
@pytest.mark.parametrize(("tilt", "verdict"), [(-0.25, "robust"), (0.25, "masked")])
def test_a_tilt_keeps_its_size_beside_added_noise(noise, tilt, verdict):
    report = exponent_check(study(added=noise * B, tilt=tilt * B))
    assert report.verdict == verdict
    low, high = report.corrected.confidence_interval
    assert low < tilt < high < low + 0.3


def test_a_knee_that_moves_is_a_change_of_the_background_and_no_muscle():
    report = exponent_check(study(gain=1 / (1 + B * (4 / FREQS) ** 2)))
    assert report.verdict == "robust"
    assert abs(report.parts["muscle"].estimate) < 0.1 * abs(report.corrected.estimate)


def test_slow_waves_that_vary_do_not_hide_a_tilt():
    slow = np.exp(np.random.default_rng(1).standard_normal((10, 2 * N, 1)) * bell(2.5, 1.5))
    verdicts = [exponent_check(study(seed=k, tilt=0.25 * B) * slow[k]).verdict for k in range(10)]
    assert verdicts.count("robust") + verdicts.count("masked") >= 8


def test_a_growing_beta_peak_tilts_only_the_usual_fit():
    report = exponent_check(study(beta=1 + 2 * B), freq_range=(2, 30))
    assert report.observed.estimate < -0.08
    assert abs(report.corrected.estimate) < abs(report.observed.estimate) / 2
    assert report.verdict == "confounded"


# Both checks, and what users pass


@CHECKS
def test_no_change_is_no_effect_and_the_report_travels(check):
    report = check(study())
    assert report.verdict == "no effect"
    assert str(pickle.loads(pickle.dumps(report))) == str(report)
    assert len(report.plot().axes) >= 4


@CHECKS
@pytest.mark.parametrize("bad", [np.nan, 0.0])
def test_a_broken_spectrum_is_named_and_costs_one_subject(check, bad):
    power = study(alpha=1 + 0.3 * B, tilt=0.3 * B)
    without = check(power[2:], design=sc.stats.design(SECOND[2:], subject=PAIRED.subject[2:]))
    power[1, 39] = bad
    with pytest.warns(sc.SpectralWarning, match=r"power\[1\] .* at 20 Hz"):
        report = check(power)
    assert report.n_subjects == N - 1
    assert report.corrected.estimate == pytest.approx(without.corrected.estimate)


@CHECKS
def test_log_spaced_float32_frequencies_give_the_same_effect(check):
    power, freqs = study(tilt=0.3 * B, alpha=1 + B), np.geomspace(1, 60, 90, dtype=np.float32)
    uneven = np.array([np.interp(freqs, FREQS, row) for row in power])
    report = check.func(freqs, uneven, **check.keywords)
    even = check(power).corrected
    assert report.corrected.estimate == pytest.approx(even.estimate, abs=even.stderr)


@CHECKS
def test_a_notch_is_excluded_or_warned_of(check):
    power = study(tilt=0.3 * B, alpha=1 + B)
    notched, wide = power * 10 ** (-3 * bell(50, 1)), {"freq_range": (2, 60)}
    with pytest.warns(sc.SpectralWarning, match=r"dip of \d+ dB .* at 50 Hz"):
        check(notched, **wide)
    found, right = check(notched, exclude=[(45, 55)], **wide), check(power, **wide)
    assert found.corrected.estimate == pytest.approx(right.corrected.estimate, rel=0.05)


@CHECKS
@pytest.mark.parametrize(
    ("gain", "message"),
    [(1 / (1 + (FREQS / 35) ** 16), "roll-off"), (1 / (1 + (2.5 / FREQS) ** 8), "high-pass")],
)
def test_a_filter_in_a_given_range_is_named_in_the_report(check, gain, message):
    with pytest.warns(sc.SpectralWarning, match=message):
        report = check(study(gain=gain), freq_range=(1, 50))
    assert message in " ".join(report.notes)


def test_the_default_range_avoids_filters():
    gain = 1 / (1 + (FREQS / 35) ** 16) / (1 + (2.5 / FREQS) ** 8)
    found, right = (aperiodic.band_power(FREQS, study(gain=g), ALPHA) for g in (gain, 1))
    assert found.freq_range[0] > 2
    assert found.freq_range[1] < 35
    assert found.rhythm.mean() == pytest.approx(right.rhythm.mean(), rel=0.05)


@CHECKS
def test_too_few_bins_are_counted(check):
    with pytest.raises(ValueError, match=r"holds \d frequency bins"):
        check.func(FREQS[7::8], study()[:, 7::8], **{**check.keywords, "freq_range": (4, 20)})


@pytest.mark.parametrize(("tilt", "freq_range"), [(0, (10, 40)), (2.5, (2, 40))])
def test_a_peak_at_the_start_or_a_steep_fall_is_no_filter(tilt, freq_range):
    report = exponent_check(study(tilt=tilt + 0.3 * B, beta=0), freq_range=freq_range)
    assert report.verdict == "robust"
    assert report.corrected.estimate == pytest.approx(0.3, abs=3 * report.corrected.stderr)


@CHECKS
def test_a_trough_draws_a_warning_only_if_many_people_have_it(check):
    power = study()
    power[4:6] *= 1 - 0.9 * bell(28, 1.5)
    assert not check(power).notes
    power[6:] *= 1 - 0.9 * bell(28, 1.5)
    with pytest.warns(sc.SpectralWarning, match=r"in doubt for recordings .* trough"):
        check(power)


@CHECKS
def test_a_recording_in_another_unit_makes_no_verdict(check):
    power = study()
    power[7] *= 1e12
    with pytest.warns(sc.SpectralWarning, match=r"recording 7 is about 1e\+06 times"):
        report = check(power)
    assert report.verdict == "no effect"


@CHECKS
def test_spectra_that_do_not_match_the_design_are_refused(check):
    with pytest.raises(ValueError, match="Average each recording's trials"):
        check(np.ones((2 * N, 3, 2, 1)) * study()[:, np.newaxis, np.newaxis])
    with pytest.raises(ValueError, match=r"47.*48|48.*47"):
        check(study()[1:])


@CHECKS
def test_a_region_is_the_mean_power_of_its_good_channels(check):
    region = np.stack([study(alpha=1 + B, tilt=0.2 * B, seed=k) for k in range(3)], axis=1)
    region[5, 2], region[8, 0] = np.nan, 0
    with pytest.warns(sc.SpectralWarning, match="Channel 2 of recording 5 .* 2 subject"):
        found = check(region, n_averages=np.full((2 * N, 3), 60))
    region[4:6, 2] = region[8:10, 0] = np.nan
    right = check(np.nanmean(region, axis=1), n_averages=60)
    np.testing.assert_allclose(found.corrected.values, right.corrected.values)


@CHECKS
def test_a_clear_effect_holds_under_other_ranges_and_backgrounds(check):
    power = study(alpha=1 + B, tilt=0.3 * B)
    report = pickle.loads(pickle.dumps(check(power)))
    right = check(power, freq_range=(3, 30)).corrected.estimate
    power[:] = 1  # the report has its own copy
    choices = report.sensitivity()
    assert choices.holds
    assert choices.estimate[[0, 3]] == pytest.approx([report.corrected.estimate, right])
    assert set(choices.background) == {"usual", "stiff", "flexible"}
    assert np.unique(choices.estimate).size == 6


def test_a_verdict_that_rests_on_the_top_of_the_range_is_said_to_depend_on_it():
    steep_end = 1 / (1 + B * (FREQS / 40) ** 8) ** 0.3
    choices = exponent_check(study(gain=steep_end, level=1 + B)).sensitivity()
    assert not choices.holds
    assert "depends on the choices" in str(choices)


# Each person's own band


def own_peaks_study(seed=0, **change):
    centres = np.random.default_rng(seed).uniform(7.5, 12, (N, 1)).repeat(2, axis=0)
    rhythm = 6 * change.pop("size", 1) * bell(centres, 0.8)
    return study(alpha=0, added=rhythm, seed=seed, **change), centres + np.array([-2, 2])


def test_each_persons_band_is_summed_and_nan_leaves_them_out():
    power, bands = own_peaks_study(size=1 + 0.5 * B)
    bands = np.round(2 * bands) / 2
    bands[:2] = np.nan
    report = band_check(power, band=bands)
    areas = [area(row, band) for row, band in zip(power[2:], bands[2:], strict=True)]
    np.testing.assert_allclose(report.observed.values[2:], 10 * np.log10(areas))
    assert (report.verdict, report.n_subjects) == ("robust", N - 1)
    assert report.corrected.estimate == pytest.approx(report.observed.estimate, rel=0.1)


def test_bands_that_suit_one_condition_better_draw_a_warning():
    power, bands = own_peaks_study()
    with pytest.warns(sc.SpectralWarning, match="bands are wider"):
        band_check(power, band=bands + B * [0, 1])
    # Each band is centred on the first condition's peak, from which the second's wanders.
    wander = B * np.random.default_rng(1).normal(0, 0.7, (2 * N, 1))
    power = study(alpha=0, added=6 * bell(bands.mean(axis=1, keepdims=True) + wander, 0.8))
    with pytest.warns(sc.SpectralWarning, match="centred better"):
        band_check(power, band=bands)
    with pytest.raises(ValueError, match=r"bands\[design.subject\]"):
        band_check(power, band=bands[::2])


# Single trials and windows


def test_single_trials_give_a_slope_of_finite_parts_that_add_up():
    rng, subject = np.random.default_rng(0), np.repeat(np.arange(12), 150)
    load = rng.uniform(0, 1, (subject.size, 1))
    mean = (FREQS / 10) ** -1.3 * (1 + load) + 6 * (1 + 3 * load) * bell(10, 1)
    design = sc.stats.design(load[:, 0], subject=subject)
    report = band_check(mean * rng.exponential(size=mean.shape), design=design)
    parts = np.array([part.values for part in report.parts.values()])
    np.testing.assert_allclose(parts.sum(axis=0), report.observed.values)
    assert np.abs(parts).max() < 30
    own, under = area(18 * bell(10, 1), ALPHA), area((FREQS / 10) ** -1.3, ALPHA)
    assert report.verdict == "robust"
    assert 1 - report.confound_share == pytest.approx(own / (own + under), abs=0.05)


# Real recordings


def test_added_noise_leaves_weak_rhythms_as_they_were():
    design = sc.stats.design(np.tile([False, True], 300), subject=np.arange(600) // 2)
    rhythms = 1 / (1 + (FREQS - 10) ** 2) + 0.2 * bell(19, 3)
    mean = 10 / FREQS + rhythms + np.tile([[0], [1]], (300, 1))
    power = mean * np.random.default_rng(0).gamma(15, 1 / 15, mean.shape)
    report = aperiodic.check_band_power(FREQS, power, design, BETA, n_averages=15)
    assert abs(report.corrected.estimate) < 0.015 * report.observed.estimate


def test_closing_the_eyes_raises_alpha(rest_eyes):
    series = np.array(rest_eyes["EO"]["O2"] + rest_eyes["EC"]["O2"])
    spectra = aperiodic.power_spectrum(series, 256, segment=2)
    design = sc.stats.design(np.repeat([0, 1], 20), subject=np.tile(np.arange(20), 2))
    report = aperiodic.check_band_power(spectra.freqs, spectra.power, design, ALPHA)
    assert report.verdict == "robust"
    assert report.corrected.estimate > 3


def test_a_flickering_light_raises_the_power_at_its_frequency(data_dir):
    import mne

    paths = sorted((data_dir / "flicker").glob("*-epo.fif"))
    subjects = [mne.read_epochs(path, verbose="error") for path in paths]
    design = sc.stats.design(SECOND[:24], subject=np.arange(24) // 2)
    for light in (13, 17, 21):
        trials = [e[c].get_data("Oz", tmin=1) for e in subjects for c in ("rest", f"{light}Hz")]
        spectra = [aperiodic.power_spectrum(x[:, 0], 128).mean() for x in trials]
        power, band = [each.power for each in spectra], (light - 0.5, light + 0.5)
        report = aperiodic.check_band_power(spectra[0].freqs, power, design, band)
        assert (report.verdict, report.corrected.estimate > 2) == ("robust", True)


def development_at_cz(data_dir):
    folder = data_dir / "development"
    saved = np.load(folder / "eyes_closed.npz")
    with (folder / "participants.tsv").open() as table:
        age = [float(row["age"]) for row in csv.DictReader(table, delimiter="\t")]
    return saved["freqs"], saved["power"][:, saved["ch_names"].tolist().index("Cz")], age


@pytest.mark.filterwarnings("ignore::spectral_confounds.SpectralWarning")
@pytest.mark.parametrize("fit", [aperiodic.fit_additive, aperiodic.fit_censored])
def test_alpha_falls_with_age_less_the_background_and_rises_over_it(data_dir, fit):
    freqs, power, age = development_at_cz(data_dir)
    found = fit(freqs, power, (2, 40))
    inside = (found.freqs >= 8) & (found.freqs <= 13)
    total, under = (x[:, inside].sum(axis=1) for x in (found.power, found.background))
    measures = (total, total - under, total / under, found.exponent)
    rho = np.round([stats.spearmanr(age, each)[0] for each in measures], 2)
    assert np.all((rho >= [-0.36, -0.32, 0.13, -0.67]) & (rho <= [-0.36, -0.27, 0.17, -0.54])), rho


def test_the_background_makes_most_of_the_fall_of_theta_over_beta(data_dir):
    freqs, power, age = development_at_cz(data_dir)
    design = sc.stats.design(age)
    report = aperiodic.check_band_power(freqs, power, design, THETA, over=BETA)
    assert stats.spearmanr(age, report.observed.values)[0] == pytest.approx(-0.65, abs=0.02)
    assert (report.verdict, report.confound_share > 0.6) == ("confounded", True)
