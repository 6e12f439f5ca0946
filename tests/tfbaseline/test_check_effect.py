import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

import spectral_confounds as sc

SFREQ, N_TRIALS, N_SUBJECTS = 100, 40, 14
TIMES = np.arange(300) / SFREQ - 1.5
TIMING = {"tmin": -1.5, "baseline": (-0.8, -0.3), "window": (0.3, 0.6)}
AFTER, THETA, ALPHA = (0.05, None), (4, 7), (8, 12)


def plant(epochs, rng=None, **change):
    return sc.simulate.plant(epochs, SFREQ, tmin=-1.5, rng=rng, **change)


def rest(rng, peak=10.0, height=8.0):
    def density(f):
        return 144 / (36 + f**2) + height * 0.5 ** (((f - peak) / 0.9) ** 2)

    return plant(np.zeros((N_TRIALS, TIMES.size)), rng, noise=density)


def burst(epochs, rng, amplitude=4.0):
    return plant(epochs, rng, burst=(5.5, amplitude), window=(0.3, 0.6))


def group(make, seed, gain_db=0.0, n_subjects=N_SUBJECTS):
    rng = np.random.default_rng(seed)
    return [10 ** rng.normal(0, gain_db / 20) * make(rng) for _ in range(n_subjects)]


def check(a, b, band=THETA, paired=False, **options):
    return sc.tfbaseline.check_confounds(a, b, SFREQ, band, **TIMING | options, paired=paired)


def explaining(report):
    return {name for name, rival in report.rivals.items() if rival.explains}


@pytest.fixture(scope="module")
def plain():
    return group(lambda rng: burst(rest(rng), rng), 0)


@pytest.fixture(scope="module")
def larger():
    return group(lambda rng: burst(rest(rng), rng, 6), 1)


@pytest.fixture(scope="module")
def quiet():
    return group(rest, 2)


def test_the_spectra_are_those_of_morlet_power(plain, larger):
    report = check(plain, larger, n_cycles=5)
    power = np.array([sc.tfbaseline.morlet_power(x, SFREQ, report.freqs, 5) for x in larger])
    for period, found in zip(("baseline", "window"), report.spectra[1], strict=True):
        start, stop = TIMING[period]
        mean = power[..., (start - 1e-9 < TIMES) & (stop + 1e-9 > TIMES)].mean(axis=-1)
        assert_allclose(found, np.exp(np.log(mean).mean(axis=0)), rtol=2e-3)


@pytest.mark.parametrize(
    "change",
    [
        {"gain": lambda f: np.sqrt((36 + f**2) / (9 + f**2))},
        {"noise": lambda f: 60 / f**2},
        {"noise": 1.5},
    ],
    ids=["knee", "slow", "white"],
)
def test_any_smooth_change_of_the_background_is_a_confound(plain, change):
    changed = group(lambda rng: burst(plant(rest(rng), rng, **change, window=AFTER), rng), 3)
    report = check(plain, changed)
    assert report.verdict == "confounded"
    assert abs(report.corrected.estimate) < 0.35 * report.contrasts["subtraction"].estimate


def test_the_erp_is_named_but_a_phase_locked_rhythm_is_an_effect(quiet):
    def erp(rng):
        t = TIMES - rng.normal(0.45, 0.02, (N_TRIALS, 1))
        return rest(rng) + 14 * np.exp(-0.5 * (t / 0.05) ** 2)

    report = check(quiet, group(erp, 4))
    assert (report.verdict, "ERP" in report.reason) == ("confounded", True)
    wave = 5 * np.exp(-0.5 * ((TIMES - 0.45) / 0.12) ** 2) * np.sin(2 * np.pi * 5.5 * TIMES)
    report = check(quiet, group(lambda rng: rest(rng) + wave, 4))
    assert (report.verdict, "phase-locked" in " ".join(report.notes)) == ("robust", True)
    locked, whole = (report.contrasts[key].estimate for key in ("phase_locked", "relative"))
    assert locked == pytest.approx(whole, rel=0.2)


def test_an_erp_whose_latency_scatters_is_no_induced_rhythm(quiet):
    def erp(rng):
        t = TIMES - rng.normal(0.4, 0.05, (N_TRIALS, 1))
        wave = np.exp(-0.5 * (t / 0.03) ** 2) - 0.8 * np.exp(-0.5 * ((t - 0.08) / 0.035) ** 2)
        return rest(rng) + 25 * wave

    report = check(quiet, group(erp, 20), (4, 8))
    assert report.rivals["the ERP"].share < 0.15
    assert (report.verdict != "robust", "the ERP" in report.reason) == (True, True)


def test_a_larger_rhythm_beside_the_band_is_named(quiet):
    beside = group(lambda rng: plant(rest(rng), rng, burst=(9, 12), window=AFTER), 5)
    report = check(quiet, beside)
    assert (report.verdict, "a neighbouring rhythm" in report.reason) == ("confounded", True)
    assert check(quiet, beside, ALPHA).verdict == "robust"


def test_a_rhythm_that_leaves_the_band_is_no_loss_of_power(quiet):
    moved = group(lambda rng: plant(rest(rng), rng, band=(7, 13), shift=2.5, window=AFTER), 6)
    report = check(quiet, moved, ALPHA)
    assert report.observed.pvalue < 0.001
    assert (report.verdict, explaining(report)) == ("inconclusive", {"a rhythm that moves"})


def test_a_gain_after_the_event_is_no_change_of_the_rhythm(quiet):
    report = check(quiet, group(lambda rng: plant(rest(rng), gain=1.4, window=AFTER), 7), ALPHA)
    assert report.verdict == "confounded"
    assert "a gain after the event" in explaining(report)


def test_epochs_too_short_to_see_below_the_band_cannot_tell(quiet):
    def slow(rng):
        return plant(rest(rng), rng, burst=(4.2, 5), window=AFTER)

    a, b = ([x[:, 27:] for x in g] for g in (quiet, group(slow, 8)))
    report = check(a, b, tmin=-1.23)
    assert report.freqs[0] > 3.5
    assert (report.verdict, "Longer epochs" in report.reason) == ("inconclusive", True)


def test_a_few_trials_are_named_and_carry_no_verdict(plain):
    spoiled = group(lambda rng: burst(rest(rng), rng), 9)
    for epochs in spoiled:
        epochs[3] += 40 * np.exp(-0.5 * ((TIMES - 0.45) / 0.15) ** 2) * np.sin(35 * TIMES)
    report = check(plain, spoiled)
    assert (report.verdict, explaining(report)) == ("inconclusive", {"a few trials"})
    assert "group_b[0][3]" in " ".join(report.notes)


@pytest.mark.parametrize(
    ("n_trials", "size", "jitter", "named"),
    [(2, 60, 0.1, "outlying trials make"), (40, 12, 0.05, "ERP")],
)
def test_slow_waves_of_known_source_are_not_taken_for_a_possible_rhythm(
    quiet, n_trials, size, jitter, named
):
    def waves(rng):
        epochs, t = rest(rng), TIMES - rng.normal(0.45, jitter, (n_trials, 1))
        epochs[:n_trials] += size * np.exp(-0.5 * (t / 0.06) ** 2)
        return epochs

    a, b = ([x[:, 15:] for x in g] for g in (quiet, group(waves, 19)))
    report = check(a, b, tmin=-1.35)
    assert (report.verdict, named in " ".join(report.notes)) == ("confounded", True)


def test_another_rate_is_warned_of_and_noted(plain, larger):
    faster = [*larger[:-1], signal.resample_poly(larger[-1], 2, 1, axis=-1)]
    with pytest.warns(sc.SpectralWarning, match=r"group_b\[13\]"):
        report = check(plain, faster)
    assert "group_b[13]" in str(report)


@pytest.mark.parametrize("hum", [0, 300])
def test_mains_hum_moves_nothing(plain, larger, hum):
    rng = np.random.default_rng(0)
    a, b = ([signal.resample_poly(x, 2, 1, axis=-1) for x in g[:8]] for g in (plain, larger))
    clean = sc.tfbaseline.check_confounds(a, b, 200, THETA, **TIMING, paired=False)
    b = [sc.simulate.plant(x, 200, burst=(50, hum), rng=rng) for x in b]
    report = sc.tfbaseline.check_confounds(a, b, 200, THETA, **TIMING, paired=False)
    assert abs(report.corrected.estimate - clean.corrected.estimate) < clean.corrected.stderr


def test_gains_that_spread_widely_waste_no_subjects():
    def suppressed(scale):
        return lambda rng: plant(rest(rng), rng, band=(7, 13), scale=scale, window=AFTER)

    report = check(group(suppressed(0.75), 10, 4), group(suppressed(0.5), 11, 4), ALPHA)
    assert report.corrected.pvalue > 100 * report.contrasts["tested"].pvalue
    assert report.verdict == "robust"


def test_the_prediction_is_qualified_where_suppressed_rhythms_differ_in_size():
    def suppressed(size):
        def make(rng):
            epochs = plant(rest(rng), rng, band=(7, 13), scale=size)
            return plant(epochs, rng, band=(7, 13), scale=0.6, window=AFTER)

        return make

    usual = group(suppressed(1.0), 16)
    for size, noted in ((1.0, False), (2.0, True)):
        notes = " ".join(check(usual, group(suppressed(size), 17), ALPHA).notes)
        assert ("rhythms differ in size" in notes) == noted


def test_a_suppression_is_judged_by_its_factor_whatever_the_gain():
    def suppressed(scale, gain=1.0, noise=0.0):
        def make(rng):
            epochs = plant(rest(rng), rng, band=(7, 13), scale=scale, window=AFTER)
            return gain * plant(epochs, rng, noise=noise)

        return make

    usual = group(suppressed(0.75), 16, 2)
    deeper = check(usual, group(suppressed(0.5, gain=0.6), 17, 2), ALPHA)
    assert deeper.contrasts["baseline"].pvalue < 0.01
    assert deeper.corrected.estimate > 0 > deeper.contrasts["tested"].estimate
    assert deeper.verdict == "robust"
    assert check(usual, group(suppressed(0.75, noise=8), 18, 2), ALPHA).verdict == "confounded"


def suppressed_people(heights, scale, seed):
    rng = np.random.default_rng(seed)
    change = {"band": (7, 13), "scale": scale, "window": AFTER}
    return [plant(rest(rng, height=height), rng, **change) for height in heights]


def test_people_with_little_rhythm_do_not_drown_a_deeper_suppression():
    heights = np.geomspace(0.3, 40, N_SUBJECTS)
    a, b = suppressed_people(heights, 0.7, 0), suppressed_people(heights, 0.5, 1)
    report = check(a, b, ALPHA)
    assert report.verdict in ("robust", "masked")
    assert report.contrasts["tested"].statistic < 1.5 * report.observed.statistic < 0
    assert "weighted by that share" in report.methods()
    swapped = check(b[::-1], a[::-1], ALPHA)
    assert_allclose(swapped.contrasts["tested"].statistic, -report.contrasts["tested"].statistic)


def test_falls_are_not_levelled_between_groups_whose_rhythms_differ():
    weak, strong = np.geomspace(1, 4, N_SUBJECTS), np.geomspace(4, 16, N_SUBJECTS)
    gains = np.geomspace(0.2, 5, N_SUBJECTS)  # which hide that the baselines differ
    a, b = (
        [gain * x for gain, x in zip(gains, suppressed_people(heights, 0.5, seed), strict=True)]
        for seed, heights in enumerate((weak, strong))
    )
    report = check(a, b, ALPHA)
    assert report.contrasts["tested"].label.endswith("log scale")
    assert "a rhythm in the baseline" in explaining(report)


def test_a_larger_rhythm_in_one_group_makes_no_interaction_of_a_deeper_suppression():
    heights = np.repeat([6, 18], N_SUBJECTS)
    recordings = suppressed_people(heights, 0.9, 0) + suppressed_people(heights, 0.4, 1)
    second, subject = np.divmod(np.arange(len(recordings)), heights.size)
    design = sc.stats.design(second > 0, by=heights[subject] > 6, subject=subject)
    report = sc.tfbaseline.check_effect(recordings, design, SFREQ, ALPHA, **TIMING)
    assert report.observed.pvalue < 0.05
    assert report.verdict == "inconclusive"
    assert "a rhythm in the baseline" in explaining(report)


def test_a_lost_effect_on_a_neighbours_flank_is_confounded():
    def people(scale, seed):
        def make(rng):  # muscle that differs between people blurs the corrected test alone
            muscle = rng.exponential(0.3)
            epochs = plant(rest(rng, 10.5), rng, band=(7, 14), scale=scale, window=AFTER)
            return plant(epochs, rng, noise=lambda f: muscle * (f > 24), window=AFTER)

        return group(make, seed)

    report = check(people(1, 1), people(0.5, 21), (13, 20), alpha=0.002)
    assert report.observed.pvalue < report.alpha < report.contrasts["tested"].pvalue
    assert report.verdict == "confounded"
    assert "leaves is that of a neighbouring rhythm" in report.reason


def test_the_figures_legend_covers_no_spectrum(plain, larger):
    second, subject = np.divmod(np.arange(2 * N_SUBJECTS), N_SUBJECTS)
    design = sc.stats.design(second > 0, by=subject < N_SUBJECTS // 2, subject=subject)
    figure = sc.tfbaseline.check_effect(plain + larger, design, SFREQ, THETA, **TIMING).plot()
    figure.canvas.draw()
    ax = figure.axes[0]
    assert [text.get_text() for text in ax.get_legend().texts][4:] == ["baseline", "window"]
    highest = max(ax.transData.transform(line.get_xydata())[:, 1].max() for line in ax.lines)
    assert ax.get_legend().get_window_extent().y0 > highest


def test_the_summary_gives_power_as_a_share_of_the_baseline(plain, larger):
    report = check(plain, larger)
    mean = np.mean(10 ** (report.contrasts["baseline"].values / 10))
    share = f"({report.corrected.estimate / mean:+.1%} of the mean baseline)"
    assert share in " ".join(str(report).split())


def test_baselines_that_may_differ_are_a_rival_before_they_are_proven_to():
    levels = np.exp(np.random.default_rng(0).permutation(np.linspace(-0.5, 0.5, N_SUBJECTS)))

    def people(factor, seed):
        rng = np.random.default_rng(seed)
        return [level * burst(factor * rest(rng), rng, 8) for level in levels]

    report = check(people(1, 12), people(1.24, 13))
    assert 0.05 < report.contrasts["baseline"].pvalue < 0.2
    assert explaining(report) == {"the same response over other baselines"}


def test_order_and_sides_change_only_signs(plain, larger):
    taps = signal.firwin(67, 22.5, fs=SFREQ)
    a, b = (
        [g[0], *(signal.fftconvolve(x, [taps], "same") for x in g[1:])] for g in (plain, larger)
    )
    first, second = check(a, b, paired=True), check(b[::-1], a[::-1], paired=True)
    assert first.verdict == second.verdict == "robust"
    assert first.freqs[-1] < 22.5
    assert_allclose(first.to_table()["estimate"], -second.to_table()["estimate"], rtol=1e-6)


def test_exclude_keeps_an_artefact_out_of_the_background(plain):
    def buzzing(rng):
        return plant(burst(rest(rng), rng), rng, noise=lambda f: 3.0 * (f > 28), window=AFTER)

    changed = group(buzzing, 14)
    swayed, spared = check(plain, changed), check(plain, changed, exclude=[(20, 50)])
    assert abs(swayed.contrasts["exponent_change"].estimate) > 0.3
    assert abs(spared.contrasts["exponent_change"].estimate) < 0.15
    with pytest.raises(ValueError, match="leave an octave"):
        check(plain, changed, exclude=[(7, 50)])


def test_a_slope_with_a_covariate_has_the_size_that_was_planted():
    rng = np.random.default_rng(15)
    score, age = rng.uniform(0, 1, (2, 24))
    recordings = [
        burst((1 + x) * rest(rng), rng, 12 * np.sqrt(y)) for x, y in zip(age, score, strict=True)
    ]
    design = sc.stats.design(score, covariates={"age": age})
    report = sc.tfbaseline.check_effect(recordings, design, SFREQ, THETA, **TIMING, n_cycles=4)
    alone = burst(1e-6 * rest(rng), rng, 12)
    power = sc.tfbaseline.morlet_power(alone, SFREQ, np.geomspace(4, 7, 8), 4)[:, 180:211].mean()
    assert report.verdict == "robust"
    assert report.corrected.estimate == pytest.approx(power, rel=0.15)


@pytest.mark.parametrize(
    ("scenario", "verdict", "sign"), [(0, "confounded", 0), (1, "robust", -1), (2, "confounded", 1)]
)
def test_the_2021_papers_scenarios_as_one_interaction_at_the_highest_noise(scenario, verdict, sign):
    # A tenth of the rate with the same density, and the paper's subjects and trials.
    study = sc.simulate.burst_design(sfreq=50, duration=3.0, latency=2.0)
    group, subject, condition = np.indices((2, study.n_subjects, 2)).reshape(3, -1)
    rng, levels = np.random.default_rng([2021, scenario]), np.array([3, 15]) / np.sqrt(10)
    recordings = [
        study.epochs(study.amplitudes[scenario, g, c], levels[g], rng=rng)
        for g, c in zip(group, condition, strict=True)
    ]
    design = sc.stats.design(
        condition == 1, by=group == 1, subject=subject + group * study.n_subjects
    )
    timing = {"tmin": 0, "baseline": (0.6, 1.4), "window": (1.9, 2.1)}
    report = sc.tfbaseline.check_effect(recordings, design, 50, THETA, **timing)
    assert report.observed.estimate < 0
    assert report.verdict == verdict
    tested = report.contrasts["tested"]
    assert np.sign(tested.estimate) * (tested.pvalue < 0.05) == sign


def test_a_planted_burst_and_planted_noise_in_real_recordings(rest_eyes):
    rng = np.random.default_rng(0)
    people = [x[: 40 * 768].reshape(40, 768) for x in rest_eyes["EC"]["O1"]]

    def verdict(change):
        options = {"tmin": -1.5, "window": (0.1, 0.8), "rng": rng}
        b = [sc.simulate.plant(x[1::2], 256, **change(np.diff(x).std()), **options) for x in people]
        a = [x[::2] for x in people]
        return sc.tfbaseline.check_confounds(a, b, 256, THETA, **TIMING, paired=True).verdict

    assert verdict(lambda size: {"burst": (5.5, 2 * size)}) == "robust"
    assert verdict(lambda size: {"noise": lambda f: 3 * size**2 / f}) == "confounded"


GRID = sc.tfbaseline.morlet_grid()


def test_aperiodic_baseline_follows_a_knee_that_moves():
    freqs, knee = GRID.freqs[:, np.newaxis], np.where(TIMES > 0, 3.0, 8.0)
    power = 1 / (knee**2 + freqs**2)
    split = sc.tfbaseline.aperiodic_baseline(power, GRID.freqs, TIMES, (-0.8, -0.3), edge=0)
    assert np.abs(split.oscillatory / power).max() < 0.05


def test_aperiodic_baseline_uses_what_lies_between_edges_of_nan(larger):
    power = sc.tfbaseline.morlet_power(np.concatenate(larger), SFREQ, GRID.freqs, GRID.n_cycles)
    edged = power.copy()
    edged[np.minimum(TIMES - TIMES[0], TIMES[-1] - TIMES) < GRID.edge[:, np.newaxis]] = np.nan

    def split(values, baseline=(-0.8, -0.3)):
        return sc.tfbaseline.aperiodic_baseline(values, GRID.freqs, TIMES, baseline, edge=GRID.edge)

    whole = np.isfinite(edged).all(axis=0)
    assert_allclose(split(edged).oscillatory[:, whole], split(power).oscillatory[:, whole])
    assert np.isnan(split(edged).exponent_change[~whole]).all()
    with pytest.raises(ValueError, match="crop the frequencies"):
        split(edged, (-1.4, -1.1))
