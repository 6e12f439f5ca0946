"""Designs, rivals and the band's edge, on people who differ as real ones do."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import spectral_confounds as sc
from spectral_confounds.freqslide import check_confounds, check_effect

SFREQ, BAND, N = 128, (8, 12), 14
PEAKS = 10 + 0.7 * stats.norm.ppf((np.arange(N) + 0.5) / N)


def bump(freqs, centre, height=8.0, width=1.5):
    return height / (1 + ((freqs - centre) / (width / 2)) ** 2)


def group(seed, rhythms=bump, peaks=PEAKS, exponent=1.3):
    rng = np.random.default_rng(seed)

    def subject(peak):
        def density(freqs):
            return (10 / np.maximum(freqs, 0.3)) ** exponent + rhythms(freqs, peak)

        return sc.simulate.plant(np.zeros((60, 256)), SFREQ, noise=density, rng=rng)

    return [subject(peak) for peak in peaks]


def check(a, b, paired=True, **options):
    return check_confounds(a, b, SFREQ, BAND, paired=paired, progress=False, **options)


@pytest.fixture(scope="module")
def base():
    return group(0)


@pytest.fixture(scope="module")
def faster():
    return group(1, peaks=PEAKS + 0.4)


def test_a_slope_equals_a_regression_of_the_public_estimates(base):
    age = 40 - 20 * (PEAKS - 10)
    report = check_effect(pd.Series(base, index=range(N, 0, -1)), sc.stats.design(age), SFREQ, BAND)
    hertz = [sc.freqslide.debiased_frequency(epochs, SFREQ, BAND).frequency for epochs in base]
    assert report.verdict == "robust"
    assert report.corrected.estimate == pytest.approx(np.polyfit(age, hertz, 1)[0])
    assert report.corrected.estimate == pytest.approx(-1 / 20, rel=0.1)
    assert report.smallest_effect == pytest.approx(0.25 / (2 * age.std()))


def test_an_interaction_is_told_from_a_shift_that_both_groups_share(base, faster):
    state, person = np.repeat(["pre", "post"], N), np.tile(np.arange(N), 2)
    design = sc.stats.design(state, by=person % 2 > 0, subject=person, levels=("pre", "post"))
    odd = [faster[k] if k % 2 else again for k, again in enumerate(group(2))]
    one, both = (check_effect(base + post, design, SFREQ, BAND) for post in (odd, faster))
    assert one.corrected.estimate == pytest.approx(0.4, abs=0.12)
    assert one.verdict == "robust"
    assert both.verdict not in ("robust", "masked")


def test_order_and_swapping_change_only_signs(base, faster):
    slow = group(2, peaks=PEAKS - 1.8)
    for other, paired in [(faster, True), (slow, False)]:
        forward, backward = check(base, other, paired), check(other[::-1], base[::-1], paired)
        assert forward.verdict == backward.verdict == "robust"
        one, two = forward.to_table(), backward.to_table()
        np.testing.assert_allclose(one["estimate"], -two["estimate"], atol=1e-9)
        np.testing.assert_allclose(one["pvalue"], two["pvalue"], atol=1e-9)


@pytest.mark.parametrize("paired", [True, False])
def test_a_rhythm_is_followed_across_the_edge(paired):
    report = check(group(0, peaks=PEAKS - 1), group(1, peaks=PEAKS - 1.8), paired)
    assert report.corrected.estimate == pytest.approx(-0.8, rel=0.1)
    assert report.n_subjects == (N if paired else 2 * N)
    assert "followed out of the band" in report.notes[0]


@pytest.mark.parametrize("paired", [True, False])
def test_a_weak_peak_that_stays_does_not_take_its_place(paired):
    def beside_a_weak_one(freqs, peak):
        return bump(freqs, peak) + bump(freqs, 8.7, 2)

    a, b = (group(k, beside_a_weak_one, np.full(8, hz)) for k, hz in enumerate((11.5, 12.8)))
    assert check(a, b, paired).corrected.estimate == pytest.approx(1.3, abs=0.15)


def test_a_larger_neighbour_is_named_and_not_followed():
    def beside_theta(height):
        return lambda freqs, peak: bump(freqs, 6.3, height) + bump(freqs, peak, 5 * (peak > 9))

    peaks = np.r_[0, PEAKS[1:] / 2 + 5.3]  # the first has no alpha
    report = check(group(0, beside_theta(5), peaks), group(1, beside_theta(15), peaks))
    assert report.left_out[0].tolist() == [0]
    assert abs(report.corrected.estimate) < 0.1
    assert report.verdict not in ("robust", "masked")
    assert "A larger peak just outside the band" in " ".join(report.notes)


def test_a_band_without_a_rhythm_does_not_borrow_its_neighbours(base, faster):
    assert "Too few" in check_confounds(base, faster, SFREQ, (4, 8), paired=True).reason


@pytest.mark.parametrize("sizes", [((1, 1), (1, 0.5)), ((1, 0.4), (0.4, 1))])
def test_one_of_two_rhythms_that_changes_in_size_is_named(sizes):
    def two(low, high):
        return lambda f, peak: bump(f, peak - 0.8, 6 * low) + bump(f, peak + 0.8, 6 * high)

    report = check(*(group(k, two(*size)) for k, size in enumerate(sizes)))
    assert report.corrected.pvalue < 0.001
    assert (report.verdict, "a second rhythm" in report.reason) == ("inconclusive", True)


def test_an_erp_that_moves_the_peak_is_the_confound(base):
    erp = sc.simulate.bursts(256, SFREQ, 8.5, latency=1, amplitude=9, width=0.15)
    report = check(base, [epochs + erp for epochs in group(1)])
    assert report.corrected.pvalue < 0.01
    assert (report.verdict, "the ERP" in report.reason) == ("confounded", True)
    assert report.confound_share == pytest.approx(1, abs=0.25)


def test_a_shift_survives_an_erp_that_both_conditions_have(base, faster):
    erp = sc.simulate.bursts(256, SFREQ, 8.5, latency=1, amplitude=4, width=0.15)
    report = check(*([epochs + erp for epochs in side] for side in (base, faster)))
    assert (report.verdict, report.rivals["the ERP"].fits) == ("robust", True)


def test_two_bad_trials_are_named_and_carry_no_verdict(base):
    spoilt = group(1)
    for epochs, peak in zip(spoilt, PEAKS, strict=True):
        epochs[[3, 8]] += sc.simulate.sines((2, 256), SFREQ, peak + 1, amplitude=20, rng=0)
    report = check(base, spoilt)
    assert report.rivals["a few trials"].explains
    assert "group_b[0][3, 8]" in report.notes[0]


def test_warnings_stay_in_the_report(base):
    longer = [epochs.reshape(30, 512) for epochs in base[4:7]]
    with pytest.warns(sc.SpectralWarning, match=r"without tmin.*group_b\[0\].* 512 samples"):
        report = check(base[:4], longer, paired=False, window=(0.5, 1.5))
    for shown in (" ".join(str(report).split()), report._repr_html_()):
        assert "without tmin" in shown
        assert "512 samples" in shown


def test_the_methods_give_no_one_recordings_range_as_everyones(base):
    methods = check(base[:4], [epochs[:, :64] for epochs in base[4:8]], paired=False).methods()
    assert "from between 2.75 and 3 to 36 Hz, depending on the recording" in methods


@pytest.mark.parametrize(
    ("kind", "change"),
    [
        ("noise", {"rhythms": lambda f, p: bump(f, p) + (12 / f) ** 3}),
        ("noise", {"rhythms": lambda f, p: bump(f, p, 2)}),
        ("sine", {}),
    ],
)
def test_the_null_predicts_what_sliding_reads(kind, change):
    if kind == "sine":
        sines = {"exponent": 1.2, "frequency": 9, "frequency_sd": 0.4, "sfreq": SFREQ}
        a, b = (
            [sc.simulate.alpha_trials(60, amplitude=x, **sines, rng=k + x).data for k in range(8)]
            for x in (5, 13)
        )
    else:
        peaks = np.full(N, 11.0)
        a, b = group(0, peaks=peaks), group(1, peaks=peaks, **change)
    report = check(a, b)
    assert report.observed.pvalue < 0.05
    assert report.predicted.estimate == pytest.approx(report.observed.estimate, rel=0.15, abs=0.02)


def test_a_design_of_another_length_or_kind_is_refused(base):
    with pytest.raises(ValueError, match="14 entries, but the design has 8 rows"):
        check_effect(base, sc.stats.design(list("ab" * 4)), SFREQ, BAND)
    with pytest.raises(TypeError, match=r"stats\.design\(labels\)"):
        check_effect(base, list("ab" * 7), SFREQ, BAND)


def test_the_same_of_two_peaks_is_read_when_the_other_overtakes_it():
    def two(height):
        return lambda freqs, peak: bump(freqs, peak) + bump(freqs, peak + 3, height)

    peaks = PEAKS / 4 + 6.2
    a, b = (group(k, two(height), peaks) for k, height in enumerate((4, 11)))
    within, between = check(a, b), check(a, b[:7] + group(2, two(4), peaks), paired=False)
    assert abs(within.corrected.estimate) < 0.4
    assert "Of two peaks" in " ".join(within.notes)
    assert between.corrected.estimate > 0.7
    assert between.rivals["a switch of peaks"].explains


def test_artefacts_that_hide_the_rhythm_are_set_aside(base, faster):
    spoilt = [epochs.copy() for epochs in faster]
    for k, epochs in enumerate(spoilt):
        epochs[:2] = sc.simulate.plant(epochs[:2], SFREQ, noise=lambda f: bump(f, 8, 3e3, 4), rng=k)
    report = check(base, spoilt)
    assert (report.n_subjects, "hid the rhythm" in " ".join(report.notes)) == (N, True)
    assert report.corrected.estimate == pytest.approx(0.4, abs=0.1)
    assert report.contrasts["trials"].estimate == pytest.approx(100 * 2 / 60, abs=0.3)


def test_a_brief_erp_that_the_spectrum_misses_is_still_the_confound():
    # At 20 Hz the spectrum is taken from two pieces, whose tapers hide the middle of the epoch.
    erp = sc.simulate.bursts(256, SFREQ, 14, latency=1, amplitude=14, width=0.03)
    a, b = (group(k, lambda f, peak: bump(f, 2 * peak, 3, 2.5)) for k in (0, 1))
    report = check_confounds(a, [epochs + erp for epochs in b], SFREQ, (15, 25), paired=True)
    assert (report.verdict, "phase-locked power" in report.reason) == ("confounded", True)


def with_a_neighbor(peaks, gap, heights, width=1.5):
    def rhythms(height):
        return lambda freqs, peak: bump(freqs, peak) + bump(freqs, peak + gap, height, width)

    return [group(k, rhythms(height), peaks) for k, height in enumerate(heights)]


def test_a_neighbour_that_overtakes_the_rhythm_in_one_group_is_the_confound():
    groups = with_a_neighbor(PEAKS / 2 + 4.4, 3, (3, 9))
    report = check_confounds(*groups, SFREQ, (8, 13), paired=False)
    assert (report.verdict, "a switch of peaks" in report.reason) == ("confounded", True)
    assert report.confound_share == pytest.approx(1, abs=0.25)


def test_a_neighbour_whose_flank_also_moves_the_corrected_peak_is_the_confound():
    groups = with_a_neighbor(PEAKS / 2 + 4.5, 3, (1, 4), width=2.5)
    report = check_confounds(*groups, SFREQ, (8, 13), paired=True)
    assert report.corrected.pvalue < 0.001
    assert report.verdict == "confounded"


def test_the_pull_on_sliding_shows_between_people_of_unlike_frequencies():
    groups = with_a_neighbor(PEAKS + 0.5, -3, (0, 5))
    report = check_confounds(*groups, SFREQ, (7, 13), paired=False)
    assert report.contrasts["pull"].pvalue < 1e-4
    low, high = report.confound_share_interval
    assert 0 < low < 1 < high


def test_a_top_that_wanders_on_a_broad_peak_does_not_undo_the_pull():
    def rhythms(noise):  # three of the subjects have a plateau, whose top the neighbour moves far
        def density(freqs, peak):
            own = bump(freqs, peak) if peak > PEAKS[2] else 3 / (1 + ((freqs - 10) / 2.5) ** 8)
            return own + bump(freqs, 6.5, noise, 2)

        return density

    report = check(group(0, rhythms(1)), group(1, rhythms(5)))
    assert report.confound_share > 0.4  # 0.2 if each top is moved all the way back


def test_shifts_that_differ_between_people_stay_out_of_the_prediction(base):
    report = check(base, group(1, peaks=PEAKS + 0.7 * np.sin(2.4 * np.arange(N))))
    assert report.predicted.stderr < 0.25 * report.observed.stderr
