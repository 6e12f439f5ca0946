import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

import spectral_confounds as sc
from spectral_confounds import simulate, tfbaseline

SFREQ, SHAPE = 100, (60, 300)
TIMES = np.arange(300) / SFREQ - 1.5
TIMING = {"tmin": -1.5, "baseline": (-0.9, -0.35), "window": (0.3, 0.5)}
AFTER = np.clip(0.5 + TIMES / 0.1, 0, 1)
GRID = tfbaseline.morlet_grid()


def subject(rng, burst=1.0, level=1.0, steepening=0.0, gain=1.0, alpha=0.0, shape=SHAPE):
    options = {"offset": np.log10(0.006 * level), "rotation_frequency": 22.6, "rng": rng}
    before, after = (
        simulate.colored_noise(shape, SFREQ, x, **options) for x in (1, 1 + steepening)
    )
    epochs = np.sqrt(1 - AFTER) * before + np.sqrt(AFTER) * after
    epochs += simulate.bursts(shape, SFREQ, 5, latency=0.4, amplitude=burst, tmin=-1.5)
    epochs += simulate.sines(shape, SFREQ, 10, amplitude=alpha, frequency_sd=0.5, rng=rng) * (
        1 - AFTER / 2
    )
    return gain * epochs


def group(seed, n_subjects=16, **design):
    rng = np.random.default_rng(seed)
    return [subject(rng, **design) for _ in range(n_subjects)]


def check(a, b, band=(4, 7), paired=False, **options):
    return tfbaseline.check_confounds(
        a, b, SFREQ, band, **TIMING | options, paired=paired, progress=False
    )


@pytest.fixture(scope="module")
def base():
    return group(0)


@pytest.mark.parametrize(
    ("changes", "verdict", "words"),
    [
        ({}, "no effect", "Neither"),
        ({"level": 3}, "confounded", "baseline level"),
        ({"steepening": 0.5}, "confounded", "background change"),
        ({"burst": 1.2}, "robust", "holds"),
        ({"burst": 1.3, "level": 5}, "confounded", "reverses"),
        ({"gain": 1.4}, "inconclusive", "gain"),
    ],
)
def test_verdicts(base, changes, verdict, words):
    report = check(base, group(1, **changes))
    assert (report.verdict, words in report.reason) == (verdict, True)


def test_alpha_scaled_by_one_factor_is_not_called_an_effect():
    report = check(group(0, burst=0, alpha=1), group(1, burst=0, alpha=1.5), (8, 12))
    assert report.contrasts["subtraction"].pvalue < 1e-6
    assert (report.verdict, "rhythm in the baseline" in report.reason) == ("inconclusive", True)


def test_the_contrasts_are_the_usual_analysis_and_the_bursts_own_power(base):
    larger = group(1, burst=1.5, level=2)
    report = check(base, larger, paired=True, n_cycles=4)
    freqs, window = np.geomspace(4, 7, 8), (TIMES > 0.299) & (TIMES < 0.501)

    def corrected(epochs, mode):
        power = tfbaseline.morlet_power(epochs, SFREQ, freqs, 4)
        return tfbaseline.apply_baseline(power, TIMES, TIMING["baseline"], mode, edge=0)[
            :, window
        ].mean()

    assert_allclose(report.observed.b, [corrected(epochs, "db") for epochs in larger], rtol=1e-3)
    alone = corrected(group(0, 1, level=1e-12)[0], "subtract")
    assert report.corrected.estimate == pytest.approx((1.5**2 - 1) * alone, rel=0.1)
    assert "4 to 7 Hz" in report.methods()
    report.plot().canvas.draw()


def test_bad_periods_are_refused(base):
    with pytest.warns(sc.SpectralWarning, match="first safe time is -1.08"):
        check(base[:3], base[3:6], baseline=(-1.4, -0.5))
    with pytest.raises(ValueError, match="overlaps"):
        check(base, base, baseline=(-0.5, 0.4))
    with pytest.raises(ValueError, match="milliseconds"):
        check(base, base, window=(300, 500))
    with pytest.raises(ValueError, match="at least 5"):
        check([epochs[:3] for epochs in base], base)


def test_a_subject_with_a_gap_is_left_out(base):
    broken = group(1, 6)
    broken[4][2, 10] = np.nan
    with pytest.warns(sc.SpectralWarning, match=r"group_b\[4\]: epochs\[2\]"):
        report = check(base[:6], broken)
    assert report.observed.estimate == pytest.approx(
        check(base[:6], broken[:4] + broken[5:]).observed.estimate
    )
    assert report.left_out[1].tolist() == [4]


def split(scaling="amplitude", **design):
    epochs = subject(np.random.default_rng(0), shape=(1500, 300), **design)
    power = tfbaseline.morlet_power(epochs, SFREQ, GRID.freqs, GRID.n_cycles, scaling=scaling)
    result = tfbaseline.aperiodic_baseline(power, GRID.freqs, TIMES, TIMING["baseline"])
    return power, result


@pytest.mark.parametrize("scaling", ["amplitude", "density"])
def test_a_steepening_is_broadband(scaling):
    power, result = split(scaling, burst=0, steepening=0.4)
    six, after = abs(GRID.freqs - 6).argmin(), (TIMES > 0.3) & (TIMES < 0.9)
    before = power[six, (TIMES > -0.9) & (TIMES < -0.35)].mean()
    assert power[six, after].mean() > 1.6 * before
    assert abs(result.oscillatory[six, after].mean()) < 0.15 * before
    assert result.exponent_change[after].mean() == pytest.approx(0.4, abs=0.06)
    assert result.offset_change[after].mean() == pytest.approx(0.4 * np.log10(22.6), abs=0.08)
    plain = tfbaseline.apply_baseline(power, TIMES, TIMING["baseline"], "subtract")
    assert_allclose(result.oscillatory + result.broadband, plain, atol=1e-12)


@pytest.mark.parametrize("alpha", [0, 0.8])
def test_a_burst_on_a_steepening_keeps_its_power(alpha):
    alone, _ = split(level=1e-12)
    _, result = split(steepening=0.4, alpha=alpha)
    five, peak = abs(GRID.freqs - 5).argmin(), abs(TIMES - 0.4) < 0.05
    assert result.oscillatory[five, peak].mean() == pytest.approx(alone[five, peak].mean(), rel=0.2)


def test_aperiodic_baseline_refuses_what_it_cannot_split():
    power = np.ones((30, 300))
    with pytest.raises(ValueError, match="two octaves"):
        tfbaseline.aperiodic_baseline(power[:10], GRID.freqs[:10], TIMES, (-0.9, -0.3))
    with pytest.raises(ValueError, match="negative"):
        tfbaseline.aperiodic_baseline(-power, GRID.freqs, TIMES, (-0.9, -0.3))


def test_real_theta_and_alpha_changes_stay_narrowband(visual_task):
    power = tfbaseline.morlet_power(
        visual_task.get_data(["Fz", "POz"]), 128, GRID.freqs, GRID.n_cycles
    )
    result = tfbaseline.aperiodic_baseline(power, GRID.freqs, visual_task.times, (-0.5, -0.2))
    alpha, inner = abs(GRID.freqs - 10).argmin(), abs(visual_task.times - 0.5) < 0.9
    assert abs(result.exponent_change[:, inner]).max() < 1.5
    assert (
        abs(result.oscillatory[1, alpha, inner]).mean()
        > 2 * abs(result.broadband[1, alpha, inner]).mean()
    )


def test_a_low_pass_filter_does_not_bend_the_correction(base):
    taps = signal.firwin(67, 22.5, fs=SFREQ)
    a, b = (
        [signal.fftconvolve(x, [taps], "same") for x in g] for g in (base, group(7, steepening=0.4))
    )
    report = check(a, b)
    assert report.verdict == "confounded"
    assert abs(report.corrected.estimate) < 0.25 * report.contrasts["subtraction"].estimate
    with pytest.warns(sc.SpectralWarning, match="seem filtered"):
        check(a, b, band=(15, 25))


def test_a_larger_burst_is_robust_on_top_of_a_larger_gain(base):
    report = check(base, group(8, burst=1.4, gain=2))
    assert report.verdict == "robust"
    assert "decibels" in report.notes[0]


def test_one_group_passed_twice_is_pointed_out(base):
    assert "passed twice" in check(base, base, paired=True).notes[0]
