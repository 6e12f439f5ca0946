"""The frequency check and its map, on people who differ as real ones do."""

import pickle
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

import spectral_confounds as sc
from spectral_confounds.freqslide import check_confounds, check_effect, map_effect
from spectral_confounds.freqslide._check import _follow

SFREQ, BAND, N = 128, (8, 12), 12
PEAKS = 10 + 0.7 * stats.norm.ppf((np.arange(N) + 0.5) / N)
FAST = np.full(N, 11.0)  # off the band's centre, where the background pulls most
PAIRS = sc.stats.design(np.repeat([0, 1], N), subject=np.tile(np.arange(N), 2))


def bump(freqs, centre, height=8.0, width=1.5):
    return height / (1 + ((freqs - centre) / (width / 2)) ** 2)


def trials(rng, rhythms, peak, n_trials=60):
    def density(freqs):
        return (10 / np.maximum(freqs, 0.3)) ** 1.3 + rhythms(freqs, peak)

    return sc.simulate.plant(np.zeros((n_trials, 256)), SFREQ, noise=density, rng=rng)


def group(seed, rhythms=bump, peaks=PEAKS):
    rng = np.random.default_rng(seed)
    return [trials(rng, rhythms, peak) for peak in peaks]


def check(a, b, paired=True, band=BAND, **options):
    return check_confounds(a, b, SFREQ, band, paired=paired, progress=False, **options)


@pytest.fixture(scope="module")
def base():
    return group(0)


@pytest.fixture(scope="module")
def faster():
    return group(1, peaks=PEAKS + 0.4)


@pytest.fixture(scope="module")
def shifted(base, faster):
    return check(base, faster, names=("$a$ <b>", "_late & $"))


def changed(source):
    """Return two conditions with the same random activity, which differ in one source alone."""
    rhythms = {
        "background": lambda f, peak: bump(f, peak) + (14 / f) ** 3,
        "neighbors": lambda f, peak: bump(f, peak) + bump(f, 7.5, 8, 1),
        "size": lambda f, peak: bump(f, peak, 2.5),
    }
    before, after = group(0, peaks=FAST), group(0, rhythms.get(source, bump), FAST)
    for epochs in after:
        if source == "erp":
            epochs += sc.simulate.bursts(256, SFREQ, 8.5, latency=1, amplitude=9, width=0.15)
        if source == "trials":
            epochs[[3, 8, 9, 20]] += sc.simulate.sines((4, 256), SFREQ, 8.5, amplitude=25, rng=0)
    return before, after


@pytest.mark.parametrize(
    ("source", "rival", "contrast"),
    [
        ("background", "a change of the background", "exponent"),
        ("neighbors", "a neighbouring rhythm", "neighbors"),
        ("size", None, None),
        ("erp", "the ERP", "erp"),
        ("trials", "a few trials", "trials"),
    ],
)
def test_each_confound_lands_in_its_own_part(source, rival, contrast):
    report = check(*changed(source))
    assert report.verdict == "confounded"
    assert abs(report.corrected.estimate) < 0.05
    assert 0.55 < report.parts[source].estimate / report.observed.estimate < 1.25
    assert sum(p.estimate for p in report.parts.values()) == pytest.approx(report.observed.estimate)
    if rival:
        assert report.rivals[rival].explains
        assert report.contrasts[contrast].confidence_interval[0] > 0
    else:
        assert report.contrasts["amplitude"].estimate == pytest.approx(-5.05, abs=0.5)
    assert ("group_b[0][3, 8, 9, 20]" in " ".join(report.notes)) == (source == "trials")
    assert ("phase-locked" in " ".join(report.notes)) == (source == "erp")


def test_a_true_shift_is_given_in_true_hertz_and_the_filter_takes_the_rest(shifted):
    assert shifted.verdict == "robust"
    assert shifted.corrected.estimate == pytest.approx(0.4, abs=0.06)
    assert shifted.observed.estimate < 0.2
    missed = shifted.observed.estimate - 0.4
    assert shifted.parts["filter"].estimate == pytest.approx(missed, abs=0.06)
    assert not shifted.notes


def test_a_steeper_background_under_steady_sines_is_measured():
    sines = {"amplitude": 7, "frequency": 9.3, "frequency_sd": 0.4, "sfreq": SFREQ}
    a, b = (
        [sc.simulate.alpha_trials(60, exponent=x, **sines, rng=[x, k]).data for k in range(8)]
        for x in (1, 2)
    )
    report = check(a, b)
    assert report.contrasts["exponent"].estimate == pytest.approx(1, abs=0.1)
    assert report.parts["background"].estimate == pytest.approx(report.observed.estimate, rel=0.25)


def test_a_shift_that_a_weaker_rhythm_hides_is_masked():
    report = check(group(0, peaks=FAST), group(1, lambda f, p: bump(f, p, 2.5), FAST + 0.3))
    assert report.verdict == "masked"
    assert report.corrected.estimate == pytest.approx(0.3, abs=0.1)


def test_no_effect_needs_a_narrow_interval(base):
    again = group(2)
    assert check(base, again).verdict == "no effect"
    assert check(base, again, smallest_effect=0.01).verdict == "inconclusive"
    assert check(base, again, paired=False).verdict == "inconclusive"


@pytest.mark.parametrize("paired", [True, False])
def test_the_observed_contrast_is_the_usual_analysis(base, faster, paired):
    a, b = base[3:8], faster[3:8]
    report = check(a, b, paired, tmin=-0.5, window=(0, 1))
    means = [
        [sc.freqslide.frequency_sliding(x, SFREQ, BAND)[:, 64:193].mean() for x in side]
        for side in (b, a)
    ]
    expected = stats.ttest_rel(*means) if paired else stats.ttest_ind(*means, equal_var=False)
    assert report.observed.pvalue == pytest.approx(expected.pvalue)
    assert report.observed.confidence_interval == pytest.approx(expected.confidence_interval())
    assert "edge_mask" in " ".join(report.notes)


def test_a_slope_is_in_hertz_for_each_unit(base):
    age = 40 - 20 * (PEAKS - 10)
    report = check_effect(pd.Series(base, index=range(N, 0, -1)), sc.stats.design(age), SFREQ, BAND)
    assert report.verdict == "robust"
    assert report.corrected.estimate == pytest.approx(-1 / 20, rel=0.1)
    assert report.smallest_effect == pytest.approx(0.25 / (2 * age.std()))


def test_an_interaction_is_told_from_a_shift_that_both_groups_share(base, faster):
    state, person = np.repeat(["pre", "post"], N), np.tile(np.arange(N), 2)
    design = sc.stats.design(state, by=person % 2 > 0, subject=person, levels=("pre", "post"))
    odd = [faster[k] if k % 2 else again for k, again in enumerate(group(2))]
    one, both = (check_effect(base + post, design, SFREQ, BAND) for post in (odd, faster))
    assert one.corrected.estimate == pytest.approx(0.4, abs=0.15)
    assert both.verdict not in ("robust", "masked")


def test_order_and_swapping_change_only_signs(base, faster, shifted):
    one, two = shifted.to_table(), check(faster[::-1], base[::-1]).to_table()
    np.testing.assert_allclose(one["estimate"], -two["estimate"], atol=1e-9)


@pytest.mark.parametrize(("shift", "paired"), [(-0.8, False), (-2.5, True), (-2.5, False)])
def test_a_rhythm_is_followed_across_the_edge(shift, paired):
    peaks = PEAKS / 2 + (4.5 if shift < -1 else 3.5)
    report = check(group(0, peaks=peaks), group(1, peaks=peaks + shift), paired)
    assert report.corrected.estimate == pytest.approx(shift, abs=0.08)
    assert report.n_subjects == (N if paired else 2 * N)
    assert "followed out of the band" in report.notes[0]


@pytest.mark.parametrize("paired", [True, False])
def test_a_weak_peak_that_stays_does_not_take_its_place(paired):
    def beside_a_weak_one(freqs, peak):
        return bump(freqs, peak) + bump(freqs, 8.7, 2)

    a, b = (group(k, beside_a_weak_one, np.full(8, hz)) for k, hz in enumerate((11.5, 12.8)))
    assert check(a, b, paired).corrected.estimate == pytest.approx(1.3, abs=0.15)


def test_narrow_peaks_that_the_persons_mean_spectrum_hides_are_found():
    def driven(seed, hertz):
        people = group(seed, lambda f, peak: 0)
        for k, epochs in enumerate(people[:-2]):  # the last two do not respond
            amplitude = 2 if k < 3 else 0.9
            epochs += sc.simulate.sines(epochs.shape, SFREQ, hertz, amplitude=amplitude, rng=k)
        return people

    report = check(driven(0, 17), driven(1, 22), band=(14, 25))
    assert report.left_out[0].tolist() == [N - 2, N - 1]
    assert report.corrected.estimate == pytest.approx(5, abs=0.2)


def test_the_ripples_of_a_broad_hill_are_not_taken_for_narrow_peaks():
    freqs, rng = np.arange(4, 20, 0.3), np.random.default_rng(0)
    power = 6 * rng.gamma(40, 1 / 40, (1000, 1, freqs.size))  # six times the background
    account = SimpleNamespace(
        power=power, background=1.0, rhythms=lambda *_: 0.0, peaks=lambda *_: 0.0
    )
    band, noise = np.array(BAND), _follow.Noise(np.full(1000, 40.0), np.eye(freqs.size))
    hat = _follow._Hat(freqs, band, 0.3)
    tops = _follow._narrow_peaks(account, np.False_, band, hat, 1.0, noise)[0]
    assert np.isfinite(tops).mean() < 0.03


def test_a_larger_neighbour_is_named_and_not_followed():
    def beside_theta(height):
        return lambda freqs, peak: bump(freqs, 6.5, height, 1) + bump(freqs, peak, 5 * (peak > 9))

    peaks = np.r_[0, PEAKS[1:] / 2 + 5.3]  # the first has no alpha
    report = check(group(0, beside_theta(5), peaks), group(1, beside_theta(15), peaks))
    assert report.left_out[0].tolist() == [0]
    assert abs(report.corrected.estimate) < 0.1
    assert "A larger peak in or near the band" in " ".join(report.notes)


@pytest.mark.parametrize("paired", [True, False])
def test_the_same_of_two_peaks_is_read_when_the_other_overtakes_it(paired):
    def two(height):
        return lambda freqs, peak: bump(freqs, peak) + bump(freqs, peak + 3, height)

    a, b = (group(k, two(height), PEAKS / 4 + 6.7) for k, height in enumerate((3, 11)))
    report = check(a, b, paired, band=(8, 13))
    assert abs(report.corrected.estimate) < 0.1
    assert report.verdict == "confounded"


def test_of_two_like_peaks_the_one_nearer_the_bands_centre_is_read():
    both = group(0, lambda f, peak: bump(f, peak) + bump(f, peak + 3.5), np.full(2 * N, 10.0))
    report = check_effect(both, PAIRS, SFREQ, np.tile([7.5, 13.8], (2 * N, 1)))
    np.testing.assert_allclose(report.corrected.values, 10, atol=0.4)


def test_the_interval_allows_for_what_a_strong_neighbour_leaves_under_the_peak():
    report = check(group(0), group(1, lambda f, peak: bump(f, peak) + bump(f, peak + 3, 4, 2.5)))
    assert report.corrected.stderr > 1.5 * PAIRS.contrast(report.corrected.values).stderr
    assert report.corrected.pvalue > 0.05


def test_a_band_without_a_rhythm_does_not_borrow_its_neighbours():
    report = check(group(0, peaks=FAST - 1), group(1, peaks=FAST - 1), band=(5, 9))
    assert report.verdict == "inconclusive"
    assert np.isnan(report.corrected.estimate)
    assert np.isfinite(report.observed.estimate)
    assert "Too few subjects have a rhythm" in report.reason
    report.plot().canvas.draw()


def test_subjects_without_a_rhythm_or_with_gaps_are_named_and_left_out(base):
    b = group(4)
    b[2], b[5][7, 100] = group(5, lambda f, p: 0, [0])[0], np.nan
    with pytest.warns(sc.SpectralWarning, match=r"group_b\[5\]: epochs\[7\]"):
        report = check(base, b)
    assert [side.tolist() for side in report.left_out] == [[2, 5], [2, 5]]
    assert "no rhythm: subjects 2 of B" in " ".join(report.notes)


def test_the_default_range_stays_out_of_a_shared_roll_off(base, faster, shifted):
    low_pass = signal.butter(10, 22, fs=SFREQ, output="sos")
    report = check(*([signal.sosfiltfilt(low_pass, x) for x in side] for side in (base, faster)))
    assert 17 < report.settings["freq_range"][1] < 23 < shifted.settings["freq_range"][1]
    assert report.corrected.estimate == pytest.approx(shifted.corrected.estimate, abs=0.02)


def test_the_pass_band_of_a_filter_is_no_rhythm():
    band_pass = signal.butter(4, (7.5, 13), "bandpass", fs=SFREQ, output="sos")
    noise = [signal.sosfiltfilt(band_pass, x) for x in group(0, lambda f, p: 0)]
    with pytest.warns(sc.SpectralWarning, match="no rhythm can be told"):
        assert np.isnan(check(noise[:6], noise[6:]).corrected.estimate)


def test_each_person_is_slid_and_read_in_their_own_band():
    peaks = np.linspace(7, 13, N)
    a, b = group(0, peaks=peaks), group(1, peaks=peaks + 0.3)
    bands = np.tile(peaks[:, np.newaxis] + [-1.85, 2.15], (2, 1))
    bands[[4, 4 + N]] = np.nan
    report = check_effect(a + b, PAIRS, SFREQ, bands, tmin=0, window=(0.25, 1.75))
    assert (report.verdict, report.n_subjects) == ("robust", N - 1)
    assert report.corrected.estimate == pytest.approx(0.3, abs=0.08)
    slid = sc.freqslide.frequency_sliding(a[-1], SFREQ, bands[-1])[:, 32:225].mean()
    assert report.observed.values[N - 1] == pytest.approx(slid)
    bands[N:] += 0.3 + 0.05 * np.sin(peaks)[:, np.newaxis]
    with pytest.warns(sc.SpectralWarning, match="lie at higher frequencies"):
        check_effect(a + b, PAIRS, SFREQ, bands)


def test_a_region_averages_power_and_not_signals(base, faster, shifted):
    flat = group(2, lambda f, p: 0)
    a, b = ([np.stack([x, -x], axis=1) for x in side] for side in (base, faster))
    assert check(a, b).corrected.values == pytest.approx(shifted.corrected.values)
    a, b = (
        [np.stack(pair, axis=1) for pair in zip(flat, side, strict=True)] for side in (base, faster)
    )
    report = check(a, b)  # the first channel has no rhythm, and the same sliding in both
    assert report.corrected.estimate == pytest.approx(0.4, abs=0.08)
    assert report.observed.estimate == pytest.approx(shifted.observed.estimate / 2)


def single_trials(rng, peak, shift, noise=0.0, n_trials=80):
    """Return one person's trials, of which every other one has the changes."""
    first = trials(rng, bump, peak, n_trials)
    second = trials(rng, lambda f, p: bump(f, p) + noise * (14 / f) ** 3, peak + shift, n_trials)
    return list(np.stack([first, second], axis=1).reshape(-1, 256))


def test_one_persons_trials_are_rows():
    rows = single_trials(np.random.default_rng(0), 10.3, 0.5, n_trials=200)
    rows[7] = 30 * rows[7]
    design = sc.stats.design(np.arange(400) % 2, time=3.0 * np.arange(400))
    report = check_effect(rows, design, SFREQ, BAND)
    assert report.verdict == "robust"
    assert report.corrected.estimate == pytest.approx(0.5, abs=0.15)
    assert np.flatnonzero(np.isnan(report.corrected.values)).tolist() == [7]
    parts = np.sum([part.values for part in report.parts.values()], axis=0)
    np.testing.assert_allclose(parts, report.observed.values)
    mapped = map_effect([row[np.newaxis] for row in rows], design, SFREQ, BAND, adjacency=[[0]])
    assert mapped.corrected_estimate == pytest.approx([report.corrected.estimate])


@pytest.mark.parametrize("shift", [0.6, 2.5])
def test_a_slope_over_single_trials_is_in_true_hertz(shift):
    rng = np.random.default_rng(0)
    load = np.tile(np.linspace(-0.5, 0.5, 8), 40)
    rows = np.stack([trials(rng, bump, 10 + shift * x, 40) for x in load[:8]], axis=1)
    design = sc.stats.design(load, time=3.0 * np.arange(load.size))
    report = check_effect(rows.reshape(-1, 256), design, SFREQ, BAND)
    assert report.corrected.estimate == pytest.approx(shift, rel=0.1, abs=0.2)


def test_a_background_that_varies_by_trial_in_a_group_is_no_shift():
    rng, rows = np.random.default_rng(0), np.arange(8 * 160)
    recordings = [row for _ in range(8) for row in single_trials(rng, 11, 0, noise=1.5)]
    design = sc.stats.design(rows % 2, subject=rows // 160, time=rows % 160)
    report = check_effect(recordings, design, SFREQ, BAND)
    assert abs(report.corrected.estimate) < 0.12
    assert report.parts["background"].estimate == pytest.approx(report.observed.estimate, rel=0.3)


def test_a_map_equals_the_check_at_each_channel(base, faster, shifted):
    before, after = group(3, peaks=FAST), changed("erp")[1]
    after[3][5] *= 20
    recordings = [np.stack(x, axis=1) for x in zip(base + faster, before + after, strict=True)]
    result = map_effect(recordings, PAIRS, SFREQ, BAND, adjacency=np.eye(2), rng=0)
    reports = shifted, check(before, after)
    assert result.verdicts.tolist() == ["robust", "confounded"]
    assert result.observed_estimate == pytest.approx([r.observed.estimate for r in reports])
    assert result.corrected_estimate == pytest.approx([r.corrected.estimate for r in reports])


def test_the_report_shows_names_as_plain_text_and_pickles(shifted):
    assert "_late & $" in str(shifted)
    assert "$a$ &lt;b&gt;" in shifted._repr_html_()
    shifted.plot().canvas.draw()
    assert str(pickle.loads(pickle.dumps(shifted))) == str(shifted)


def test_the_methods_tell_what_was_done(shifted):
    assert "time from 0.586 to 1.41 s" in shifted.methods()
    assert "spectrum from 0 to 1.99 s" in shifted.methods()


def test_warnings_stay_in_the_report(base):
    longer = [epochs.reshape(30, 512) for epochs in base[4:7]]
    with pytest.warns(sc.SpectralWarning, match=r"without tmin.*group_b\[0\].* 512 samples"):
        report = check(base[:4], longer, paired=False, window=(0.5, 1.5))
    assert "without tmin" in " ".join(report.notes)


def test_errors_say_what_is_needed(base):
    for a, b, message in [
        (base, base[:5], "has 12 and group_b has 5"),
        (base[:2], base[:2], "at least 3"),
        ([epochs[:2, :128] for epochs in base], base, r"group_a\[0\].*at least 5 trials"),
        ([epochs[:, :56] for epochs in base], base, "at least 0.5 s"),
    ]:
        with pytest.raises(ValueError, match=message):
            check(a, b)
    with pytest.raises(ValueError, match="12 entries, but the design has 24 rows"):
        check_effect(base, PAIRS, SFREQ, BAND)


@pytest.mark.filterwarnings("ignore:Far from all others")  # one person has two tops
def test_real_alpha_with_added_noise_is_confounded(rest_eyes):
    plain = [series.reshape(-1, 768) for series in rest_eyes["EC"]["O1"]]
    noisy = [
        epochs + epochs.std() * sc.simulate.colored_noise(epochs.shape, 256, 2, offset=0.5, rng=k)
        for k, epochs in enumerate(plain)
    ]
    report = check_confounds(plain, noisy, 256, (7, 13), paired=True, progress=False)
    assert report.verdict == "confounded"
    assert abs(report.corrected.estimate) < 0.05


@pytest.mark.parametrize("band", [(15, 23), (14, 24)])
def test_a_light_that_flickers_4_hz_faster_is_a_robust_shift(data_dir, band):
    import mne

    paths = sorted((data_dir / "flicker").glob("*-epo.fif"))
    subjects = [mne.read_epochs(path, verbose="error") for path in paths]
    slow, fast = ([e[name].get_data("Oz", tmin=1) for e in subjects] for name in ("17Hz", "21Hz"))
    report = check(slow, fast, band=band)
    low, high = report.corrected.confidence_interval
    assert report.verdict == "robust"
    assert 2.5 < low < 4 < high
