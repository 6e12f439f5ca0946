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
        {"shift": -2 * B, "alpha": 4},
        {"shift": -B, "alpha": 1 + B},
        {"width": 1 + 0.6 * B},
        {"width": 1 + B, "alpha": 1 / (1 + B)},
    ],
    ids=["large", "growing", "wider", "flatter"],
)
def test_an_alpha_that_slows_or_widens_is_no_theta(change, paired):
    design = PAIRED if paired else sc.stats.design(SECOND)
    for seed in range(3):
        report = band_check(study(**change, paired=paired, seed=seed), design=design, band=THETA)
        assert report.observed.pvalue < 0.05
        assert report.verdict == "confounded"
        assert report.parts["rhythm"].estimate < 0.25 * report.observed.estimate


@pytest.mark.parametrize(("shift", "band"), [(-2.5, THETA), (-3, THETA), (-3, (9, 13)), (4, BETA)])
def test_a_peak_that_moves_wholly_into_or_out_of_the_band_is_not_robust(shift, band):
    report = band_check(study(shift=shift * B), band=band)
    assert "power that moves to or from beside the band" in explaining(report)


@pytest.mark.parametrize(
    ("change", "options"),
    [
        ({"added": 4 * bell(6 - 2 * B, 0.9)}, {"band": THETA}),
        ({"added": 4 * bell(6 + 2 * B, 0.9)}, {"band": THETA}),
        ({"width": 1 + 0.8 * B, "alpha": 1 / (1 + 0.8 * B)}, {"band": (8, 12)}),
        ({"shift": 0.4 * B}, {"band": (10, 13), "over": (8, 10)}),
    ],
    ids=["slower", "faster", "wider", "ratio"],
)
def test_a_peak_that_keeps_its_power_is_not_robust(change, options):
    verdicts = {band_check(study(**change, seed=seed), **options).verdict for seed in range(4)}
    assert not verdicts & {"robust", "masked"}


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


def test_strong_slow_activity_in_one_group_is_no_theta():
    blinks, groups = 20 * B * np.exp(-((FREQS / 5) ** 2)), sc.stats.design(SECOND)
    for seed in range(5):
        power = study(added=blinks, paired=False, seed=seed)
        assert band_check(power, design=groups, band=THETA).verdict not in ("robust", "masked")


@pytest.mark.parametrize(("centre", "band"), [(6, THETA), (10, ALPHA)])
def test_a_rhythm_that_grows_less_than_its_background_is_no_shoulder(centre, band):
    added = B * (4 * bell(centre, 0.8) + 2.5)
    report = band_check(study(added=added, alpha=0.2), band=band)
    assert report.confound_share > 0.5
    assert "the shoulder of broad activity" not in explaining(report)


def test_gain_is_no_rhythm_and_the_two_corrections_disagree():
    report = band_check(study(gain=1 + B))
    assert (report.verdict, explaining(report)) == ("confounded", ["gain"])
    assert report.contrasts["over background"].estimate == pytest.approx(0, abs=0.3)
    assert "they disagree" in str(report).replace("\n", " ")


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
        assert report.contrasts[name].estimate == pytest.approx(0.3, abs=0.06)
    assert report.corrected.estimate == pytest.approx(0.3, rel=0.1)


@pytest.mark.parametrize(
    ("change", "rival"),
    [
        ({"added": 0.2 * B}, "a floor or muscle activity"),
        ({"added": 0.3 * B / (1 + (25 / FREQS) ** 4)}, "a floor or muscle activity"),
        ({"gain": 1 / (1 + B * (4 / FREQS) ** 2)}, "a knee"),
        ({"gain": 1 / (1 + B * (FREQS / 42) ** 8)}, "a filter"),
    ],
)
def test_a_bend_is_no_tilt(change, rival):
    report = exponent_check(study(**change), freq_range=(2, 36))
    assert report.verdict == "confounded"
    assert rival in explaining(report)


def verdicts_among_slow_waves(**change):
    """Judge ten studies in which each recording has its own amount of activity below 5 Hz."""
    slow = np.exp(np.random.default_rng(1).standard_normal((10, 2 * N, 1)) * bell(2.5, 1.5))
    return [exponent_check(study(seed=k, **change) * slow[k]).verdict for k in range(10)]


def test_slow_waves_that_vary_hide_neither_a_tilt_nor_a_knee():
    tilted = verdicts_among_slow_waves(tilt=0.25 * B)
    assert tilted.count("robust") + tilted.count("masked") >= 8
    bent = verdicts_among_slow_waves(gain=1 / (1 + B * (4 / FREQS) ** 2))
    assert bent.count("confounded") >= 8
    assert not {"robust", "masked"} & set(bent)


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
    assert report.corrected.estimate == pytest.approx(check(power).corrected.estimate, rel=0.05)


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
@pytest.mark.parametrize("sd", [0.5, 1.5])
def test_a_trough_puts_the_background_in_doubt(check, sd):
    power = study()
    power[4:6] *= 1 - 0.9 * bell(28, sd)
    with pytest.warns(sc.SpectralWarning, match=r"in doubt .*power\[4\].* trough"):
        check(power)


@CHECKS
def test_a_recording_in_another_unit_makes_no_verdict(check):
    power = study()
    power[7] *= 1e12
    with pytest.warns(sc.SpectralWarning, match=r"power\[7\] is about 1e\+06 times"):
        report = check(power)
    assert report.verdict in ("no effect", "inconclusive")
    if check is band_check:
        assert "Far from all others" in report.reason + " ".join(report.notes)


@CHECKS
def test_spectra_that_do_not_match_the_design_are_refused(check):
    with pytest.raises(ValueError, match="tests every channel"):
        check(study()[:, np.newaxis].repeat(3, axis=1))
    with pytest.raises(ValueError, match=r"47.*48|48.*47"):
        check(study()[1:])


# Real recordings


def test_added_noise_leaves_weak_rhythms_as_they_were():
    design = sc.stats.design(np.tile([False, True], 300), subject=np.arange(600) // 2)
    rhythms = 1 / (1 + (FREQS - 10) ** 2) + 0.2 * bell(19, 3)
    mean = 10 / FREQS + rhythms + np.tile([[0], [1]], (300, 1))
    power = mean * np.random.default_rng(0).gamma(15, 1 / 15, mean.shape)
    report = aperiodic.check_band_power(FREQS, power, design, BETA, n_averages=15)
    assert abs(report.corrected.estimate) < 0.015 * report.observed.estimate


A_FEW_IN_DOUBT = pytest.mark.filterwarnings("ignore:The background is in doubt for [1-5] of")


@A_FEW_IN_DOUBT
def test_closing_the_eyes_raises_alpha(rest_eyes):
    series = np.array(rest_eyes["EO"]["O2"] + rest_eyes["EC"]["O2"])
    spectra = aperiodic.power_spectrum(series, 256, segment=2)
    design = sc.stats.design(np.repeat([0, 1], 20), subject=np.tile(np.arange(20), 2))
    report = aperiodic.check_band_power(spectra.freqs, spectra.power, design, ALPHA)
    assert report.verdict == "robust"
    assert report.corrected.estimate > 3


@A_FEW_IN_DOUBT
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


@A_FEW_IN_DOUBT
def test_the_background_makes_most_of_the_fall_of_theta_over_beta(data_dir):
    freqs, power, age = development_at_cz(data_dir)
    design = sc.stats.design(age)
    report = aperiodic.check_band_power(freqs, power, design, THETA, over=BETA)
    assert stats.spearmanr(age, report.observed.values)[0] == pytest.approx(-0.65, abs=0.02)
    assert "The background makes most of the usual effect" in " ".join(report.notes)
