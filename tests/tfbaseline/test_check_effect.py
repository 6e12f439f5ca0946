"""The event-related check and its map, on studies in which each source was planted."""

from functools import cache

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

import spectral_confounds as sc

SFREQ, N_TRIALS, N_SUBJECTS = 100, 40, 14
TIMES = np.arange(300) / SFREQ - 1.5
TIMING = {"tmin": -1.5, "baseline": (-0.8, -0.3), "window": (0.3, 0.6)}
AFTER, THETA, ALPHA, BETA = (0.05, None), (4, 7), (8, 12), (15, 30)
REAL = ("robust", "masked")


def plant(epochs, rng=None, **change):
    return sc.simulate.plant(epochs, SFREQ, tmin=-1.5, rng=rng, **change)


def background(f):
    return 144 / (36 + f**2)


def rest(rng, height=8.0, level=1.0, n_trials=N_TRIALS):
    def density(f):
        return level * background(f) + height * 0.5 ** (((f - 10) / 0.9) ** 2)

    return plant(np.zeros((n_trials, TIMES.size)), rng, noise=density)


def burst(epochs, rng, amplitude=4.0, frequency=5.5):
    return plant(epochs, rng, burst=(frequency, amplitude), window=(0.3, 0.6))


def suppress(epochs, rng, scale):
    return plant(epochs, rng, band=(7, 13), scale=scale, window=AFTER)


def wave(latency, width):
    return np.exp(-0.5 * ((TIMES - latency) / width) ** 2)


def spoil(epochs):
    epochs[3] += 60 * wave(0.45, 0.15) * np.sin(35 * TIMES)
    return epochs


KINDS = {
    "rest": rest,
    "burst": lambda rng: burst(rest(rng), rng),
    "larger burst": lambda rng: burst(rest(rng), rng, 6),
    "burst on more background": lambda rng: burst(rest(rng, level=4), rng),
    "slow noise": lambda rng: plant(rest(rng), rng, noise=lambda f: 100 / f**2, window=AFTER),
    "white noise": lambda rng: plant(rest(rng), rng, noise=1.5, window=AFTER),
    "knee": lambda rng: plant(
        rest(rng), rng, gain=lambda f: np.sqrt((36 + f**2) / (9 + f**2)), window=AFTER
    ),
    "muscle": lambda rng: plant(
        rest(rng), rng, noise=lambda f: 0.6 * f**3 / (f**3 + 25**3), window=AFTER
    ),
    "gain after": lambda rng: plant(rest(rng), gain=1.4, window=AFTER),
    "more alpha": lambda rng: suppress(rest(rng), rng, 2.5),
    "slower alpha": lambda rng: plant(rest(rng), rng, band=(7, 13), shift=-1.5, window=AFTER),
    "erp": lambda rng: rest(rng) + 16 * wave(rng.normal(0.45, 0.005, (N_TRIALS, 1)), 0.04),
    "locked burst": lambda rng: rest(rng) + 5 * wave(0.45, 0.1) * np.sin(11 * np.pi * TIMES),
    "artefact": lambda rng: spoil(rest(rng)),
    "suppression": lambda rng: suppress(rest(rng), rng, 0.6),
    "deeper suppression": lambda rng: suppress(rest(rng), rng, 0.3),
    "suppression of more alpha": lambda rng: suppress(rest(rng, height=40), rng, 0.6),
}


@cache
def group(kind, seed=0):
    rng = np.random.default_rng([seed, *kind.encode()])
    return [KINDS[kind](rng) for _ in range(N_SUBJECTS)]


def check(a, b, band=THETA, paired=False, **options):
    a, b = (group(x, seed) if isinstance(x, str) else x for seed, x in enumerate((a, b)))
    return sc.tfbaseline.check_confounds(a, b, SFREQ, band, **TIMING | options, paired=paired)


def check_effect(recordings, design, band=THETA, **options):
    return sc.tfbaseline.check_effect(recordings, design, SFREQ, band, **TIMING | options)


def shares(report):
    return {key: part.estimate / report.observed.estimate for key, part in report.parts.items()}


def during(period):
    start, stop = TIMING[period]
    return (start - 1e-9 < TIMES) & (stop + 1e-9 > TIMES)


def decibels(power):
    before = power[..., during("baseline")].mean(axis=-1, keepdims=True)
    return np.mean(10 * np.log10(power[..., during("window")] / before))


def theta_power(epochs):
    return sc.tfbaseline.morlet_power(epochs, SFREQ, np.geomspace(*THETA, 8), 4)


def test_the_usual_values_are_those_of_morlet_power():
    report = check("burst", "larger burst", n_cycles=4)
    larger = group("larger burst", 1)
    assert_allclose(report.observed.b, [decibels(theta_power(x)) for x in larger], rtol=1e-3)
    power = np.array([sc.tfbaseline.morlet_power(x, SFREQ, report.freqs, 4) for x in larger])
    for period, found in zip(("baseline", "window"), report.spectra[1], strict=True):
        mean = power[..., during(period)].mean(axis=-1)
        assert_allclose(found, np.exp(np.log(mean).mean(axis=0)), rtol=5e-3)


@pytest.mark.parametrize("paired", [False, True])
def test_a_larger_burst_is_the_rhythms_and_has_the_planted_power(paired):
    report = check("burst", "larger burst", paired=paired, n_cycles=4)
    assert report.verdict == "robust"
    assert sum(shares(report).values()) == pytest.approx(1)
    assert shares(report)["rhythm"] == pytest.approx(1, abs=0.2)
    rng = np.random.default_rng(0)
    alone = theta_power(burst(1e-6 * rest(rng), rng, 1))[:, during("window")].mean()
    assert report.contrasts["narrowband"].estimate == pytest.approx((36 - 16) * alone, rel=0.25)


@pytest.mark.parametrize(
    ("a", "b", "band", "part"),
    [
        ("burst", "burst on more background", THETA, "level"),
        ("rest", "slow noise", THETA, "background"),
        ("rest", "knee", THETA, "background"),
        ("rest", "muscle", BETA, "muscle"),
        ("rest", "more alpha", THETA, "flank"),
        ("rest", "slower alpha", (5, 8), "crossing"),
        ("rest", "erp", THETA, "erp"),
        ("rest", "artefact", THETA, "outlying"),
    ],
)
def test_each_confound_lands_in_its_own_part(a, b, band, part):
    report = check(a, b, band, paired=True)
    found = shares(report)
    assert report.verdict == "confounded"
    assert max(found, key=found.get) == part
    assert abs(found["rhythm"]) < 0.3


def test_outlying_trials_are_named():
    assert "group_b[0][3]" in str(check("rest", "artefact"))


def test_a_phase_locked_burst_is_a_rhythm_and_the_report_says_that_it_is_locked():
    report = check("rest", "locked burst")
    assert report.verdict == "robust"
    assert shares(report)["rhythm"] > 0.8
    assert "phase-locked" in " ".join(report.notes)
    assert "phase-locked" not in " ".join(check("rest", "burst").notes)


def test_a_phase_locked_response_is_tested_without_the_noise_of_the_other_power():
    report = check("locked burst", "locked burst")
    assert report.corrected.stderr < 0.85 * report.observed.stderr


@pytest.mark.parametrize("width", [0.05, 0.08, 0.12])
def test_an_erp_that_varies_from_trial_to_trial_is_not_taken_for_theta(width):
    rng, column = np.random.default_rng(0), (N_TRIALS, 1)
    varying = [
        rest(rng) + 20 * rng.gamma(6, 1 / 6, column) * wave(rng.normal(0.45, 0.04, column), width)
        for _ in range(N_SUBJECTS)
    ]
    report = check("rest", varying, paired=True)
    assert report.verdict not in REAL
    assert shares(report)["rhythm"] > -0.3  # a stiff background would overshoot


def test_fewer_trials_lower_the_mean_of_decibels_but_not_the_rhythm():
    rng = np.random.default_rng(0)
    few, many = ([rest(rng, n_trials=n) for _ in range(20)] for n in (5, 40))
    report = check(many, few, BETA)
    # The log of a mean of n values is too low by 1 / (2 n), less what the window's mean shares.
    most = 10 / np.log(10) * (1 / 10 - 1 / 80)
    assert -most < report.parts["averaging"].estimate < -most / 3


@pytest.mark.parametrize(
    ("a", "b", "band", "explained_if"),
    [
        ("burst", "burst on more background", THETA, "adds"),
        ("rest", "gain after", ALPHA, "scales"),
        ("suppression", "suppression of more alpha", ALPHA, "scales"),
    ],
)
def test_the_assumption_decides_where_the_data_cannot(a, b, band, explained_if):
    both = check(a, b, band)
    assert both.verdict == "confounded"
    for assume in ("adds", "scales"):
        report = check(a, b, band, assume=assume)
        assert report.verdict == ("confounded" if assume == explained_if else "robust")
        assert report.corrected.estimate == pytest.approx(both.by_assumption[assume].estimate)


def test_one_groups_larger_gain_is_no_effect_of_the_rhythm():
    report = check("burst", [1.5 * x for x in group("burst", 1)])
    assert report.verdict == "inconclusive"
    assert report.by_assumption["adds"].pvalue < 0.05 < report.by_assumption["scales"].pvalue


def test_gains_that_scatter_widely_cost_little_precision():
    gains = np.geomspace(0.5, 2, N_SUBJECTS)
    a, b = (
        [gain * x for gain, x in zip(gains, group(kind), strict=True)]
        for kind in ("suppression", "deeper suppression")
    )
    report = check(a, b, ALPHA)
    assert report.verdict == "robust"
    assert report.corrected.stderr < 2 * report.observed.stderr


@pytest.mark.parametrize(
    ("scenario", "verdict", "sign"), [(0, "confounded", 0), (1, "robust", -1), (2, "confounded", 1)]
)
def test_the_2021_papers_scenarios_as_one_interaction(scenario, verdict, sign):
    # A tenth of the rate with the same density, and the paper's subjects and trials.
    study = sc.simulate.burst_design(sfreq=50, duration=3.0, latency=2.0)
    noisy, subject, condition = np.indices((2, study.n_subjects, 2)).reshape(3, -1)
    rng, levels = np.random.default_rng([2021, scenario]), np.array([3, 15]) / np.sqrt(10)
    recordings = [
        study.epochs(study.amplitudes[scenario, g, c], levels[g], rng=rng)
        for g, c in zip(noisy, condition, strict=True)
    ]
    design = sc.stats.design(condition == 1, by=noisy == 1, subject=2 * subject + noisy)
    timing = {"tmin": 0, "baseline": (0.6, 1.4), "window": (1.9, 2.1)}
    report = sc.tfbaseline.check_effect(recordings, design, 50, THETA, **timing)
    assert (report.verdict, report.observed.estimate < 0) == (verdict, True)
    assert np.sign(report.corrected.estimate) * (report.corrected.pvalue < 0.05) == sign
    assert report.contrasts["baseline_by"].estimate == pytest.approx(10 * np.log10(25), rel=0.1)


def test_the_smallest_effect_is_given_in_power_and_ruled_out_in_decibels():
    usual = check("rest", "rest")
    level = np.mean(10 ** (usual.contrasts["baseline"].values / 10))
    assert (usual.verdict, usual.smallest_effect) == ("no effect", 1)
    strict = check("rest", "rest", smallest_effect=0.02 * level)
    assert strict.verdict == "inconclusive"
    assert strict.smallest_effect == pytest.approx(10 * np.log10(1.02), rel=0.1)


@pytest.mark.parametrize(
    ("kind", "band", "verdict"),
    [
        ("burst", THETA, "robust"),
        ("suppression", ALPHA, "robust"),
        ("rest", THETA, "no effect"),
        ("slow noise", THETA, "confounded"),
        ("white noise", BETA, "confounded"),
    ],
)
def test_without_a_design_the_window_is_tested_against_the_baseline(kind, band, verdict):
    report = check_effect(group(kind), None, band)
    assert report.verdict == verdict
    assert report.observed.estimate == pytest.approx(report.observed.values.mean())
    assert sum(shares(report).values()) == pytest.approx(1)


def test_a_region_averages_power_where_its_signals_would_cancel():
    pairs = zip(group("burst"), group("rest"), strict=True)
    regions = [np.stack([x, -x, 2 * y], axis=1) for x, y in pairs]
    report = check_effect(regions, None, n_cycles=4)
    expected = [decibels(theta_power(x).mean(axis=0)) for x in regions]
    assert_allclose(report.observed.values, expected, atol=2e-3)


def test_each_person_may_have_their_own_band():
    rng, peaks = np.random.default_rng(0), np.tile([6.0, 20.0], 5)
    recordings = [burst(rest(rng), rng, 6, peak) for peak in peaks]
    bands = np.outer(peaks, [0.85, 1.15])
    bands[0] = np.nan
    report = check_effect(recordings, None, bands)
    assert (report.verdict, report.left_out[0].tolist()) == ("robust", [0])
    for first in (1, 2):
        alike = check_effect(recordings[first::2], None, bands[first])
        assert_allclose(report.observed.values[first::2], alike.observed.values, rtol=0.1)


def test_bands_that_differ_with_the_condition_are_warned_of():
    bands = np.repeat([[4, 7], [4, 6]], N_SUBJECTS, axis=0)
    bands = bands + np.random.default_rng(0).normal(0, 0.1, bands.shape)
    with pytest.warns(sc.SpectralWarning, match="bands are wider"):
        check("burst", "burst", bands, paired=True)


@pytest.mark.parametrize("n_people", [1, 8])
@pytest.mark.parametrize(("kind", "verdict"), [("larger burst", "robust"), ("slow noise", None)])
def test_single_trials_are_rows_of_a_design_with_time(n_people, kind, verdict):
    order = np.random.default_rng(0).permutation(8 * N_TRIALS)
    trials = np.concatenate(group("rest")[:4] + group(kind)[:4])[order]
    number = np.arange(order.size)
    subject = None if n_people == 1 else number % n_people
    design = sc.stats.design(order >= order.size // 2, subject=subject, time=4.0 * number)
    report = check_effect(trials, design)
    assert report.verdict == (verdict or "confounded")
    assert all(np.isfinite(part.values).all() for part in report.parts.values())
    if n_people == 1 and verdict:
        again = check_effect(list(trials[:, np.newaxis]), design)
        assert again.corrected.estimate == pytest.approx(report.corrected.estimate)


def test_the_default_range_stays_out_of_a_shared_roll_off_in_any_order():
    taps = signal.firwin(67, 22.5, fs=SFREQ)
    a, b = (
        [g[0], *(signal.fftconvolve(x, [taps], "same") for x in g[1:])]
        for g in (group("burst"), group("larger burst"))
    )
    first, second = check(a, b, paired=True), check(b[::-1], a[::-1], paired=True)
    assert first.verdict == second.verdict == "robust"
    assert first.freqs[-1] < 22.5
    assert_allclose(first.corrected.estimate, -second.corrected.estimate, rtol=1e-4)
    with pytest.warns(sc.SpectralWarning, match="seem filtered"):
        check(a, b, (15, 25))


def test_exclude_keeps_an_artefact_out_of_the_background():
    rng = np.random.default_rng(0)
    buzzing = [
        plant(x, rng, noise=lambda f: 3.0 * (f > 28), window=AFTER) for x in group("rest", 1)
    ]
    swayed, spared = (check("rest", buzzing, (14, 19), exclude=x) for x in ((), [(22, 50)]))
    assert swayed.contrasts["background_change"].pvalue < 0.05
    assert spared.contrasts["background_change"].pvalue > 0.05
    with pytest.raises(ValueError, match="leave an octave"):
        check("rest", buzzing, exclude=[(7, 50)])


def test_bad_periods_trials_and_assumptions_are_refused():
    base = group("rest")
    with pytest.warns(sc.SpectralWarning, match="first safe time is -1.08"):
        check(base[:3], base[3:6], baseline=(-1.4, -0.5))
    for options, words in (
        ({"baseline": (-0.5, 0.4)}, "overlaps"),
        ({"window": (300, 500)}, "milliseconds"),
        ({"assume": "both"}, "assume"),
    ):
        with pytest.raises(ValueError, match=words):
            check(base, base, **options)
    with pytest.raises(ValueError, match="at least 5"):
        check([epochs[:3] for epochs in base], base)


def test_a_subject_with_a_gap_is_left_out():
    broken = [epochs.copy() for epochs in group("burst")]
    broken[4][2, 10] = np.nan
    with pytest.warns(sc.SpectralWarning, match=r"group_b\[4\]: epochs\[2\]"):
        report = check("rest", broken)
    without = check("rest", broken[:4] + broken[5:])
    assert report.corrected.estimate == pytest.approx(without.corrected.estimate, rel=1e-3)
    assert report.left_out[1].tolist() == [4]


def test_a_map_tells_a_burst_from_a_flank_from_noise_and_agrees_with_the_check():
    kinds = ("larger burst", "more alpha", "slow noise", "erp")
    recordings = [np.stack(x, axis=1) for x in zip(*map(group, kinds), strict=True)]
    result = sc.tfbaseline.map_effect(recordings, None, SFREQ, **TIMING, n_resamples=99, rng=0)
    six, seven, ten = (abs(result.freqs - f).argmin() for f in (5.5, 7.3, 10))
    verdicts = result.verdicts[..., 3]
    assert list(verdicts[[0, 2, 3], six]) == ["robust", "confounded", "confounded"]
    assert list(verdicts[1, [seven, ten]]) == ["confounded", "robust"]
    rows = slice(six - 3, six + 4)
    report = check_effect(group(kinds[0]), None, result.freqs[rows][[0, -1]])
    mean = result.corrected_estimate[0, rows].mean()
    assert mean == pytest.approx(report.corrected.estimate, rel=0.15)


def test_movement_lowers_mu_and_beta_against_the_baseline(data_dir):
    def right_hand(subject):
        paths = sorted((data_dir / "movement").glob(f"{subject}R*.edf"))
        raw = mne.concatenate_raws([mne.io.read_raw_edf(path) for path in paths])
        raw.set_montage("standard_1005")
        return mne.Epochs(raw, event_id="right", tmin=-2, tmax=3.5, baseline=None, preload=True)

    with mne.use_log_level("error"):
        subjects = sorted({path.name[:4] for path in (data_dir / "movement").glob("*.edf")})
        study = sc.from_mne([right_hand(subject) for subject in subjects])
    timing = {"tmin": study.tmin, "baseline": (-1.4, -0.3), "window": (0.5, 2.5)}
    c3 = study.ch_names.index("C3")
    at_c3 = [epochs[:, c3] for epochs in study.recordings]
    for band in ((8, 13), (15, 30)):
        report = sc.tfbaseline.check_effect(at_c3, None, study.sfreq, band, **timing)
        assert (report.verdict, report.corrected.estimate < 0) == ("robust", True)

    options = {"adjacency": study.adjacency, "step": 0.25, "n_resamples": 99, "rng": 0}
    result = sc.tfbaseline.map_effect(study.recordings, None, study.sfreq, **timing, **options)
    for frequency in (11, 23):
        row = abs(result.freqs - frequency).argmin()
        assert np.mean(result.verdicts[c3, row] == "robust") > 0.5

    # Noise after a sham event, in the middle of the movement.
    rng = np.random.default_rng(0)
    noise = {"noise": lambda f: 2e-11 / f, "window": (1.8, None), "tmin": study.tmin}
    noisy = [sc.simulate.plant(x, study.sfreq, **noise, rng=rng) for x in at_c3]
    timing |= {"baseline": (1.0, 1.5), "window": (2.1, 2.6)}
    for band in (THETA, BETA):
        report = sc.tfbaseline.check_effect(noisy, None, study.sfreq, band, **timing)
        assert report.verdict == "confounded"
