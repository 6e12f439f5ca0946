"""What a spectrum may hold."""

import numpy as np
import pytest
from scipy import signal

import spectral_confounds as sc

from . import inputs
from .case import GROUP, MAPS, RECORDINGS, SPECTRA, one_warning
from .inputs import FREQS, bell
from .results import assert_same
from .table import over


def is_fit(case):
    return case.name.startswith("aperiodic.fit_")


def splits(case):
    """Band power, and the checks and maps of resting spectra."""
    return case.kind == SPECTRA and case.takes("exclude") and not is_fit(case)


def true_exponent(case):
    return 1.0 if case.name.endswith("linear") else 1.5


@over(9)
def test_the_bin_at_0_hz_is_dropped(case):
    options = {"freq_range": (0, 40)} if is_fit(case) else {}
    power = case.inputs["power"].copy()
    power[..., 0] = 0.0
    without = case.run(freqs=FREQS[1:], power=power[..., 1:], **options)
    assert_same(case.run(power=power, **options), without)


@over(9, each=lambda case: ["log10", "dB"])
def test_logs_are_refused(case, item):
    logs = np.log10(1e-12 * case.inputs["power"]) * (10 if item == "dB" else 1)
    with pytest.raises(ValueError, match=r"power\[0(, 0)?\] is -.* at \d Hz.*must be linear"):
        case.call(power=logs)


@over(9, "zero", splits)
def test_a_zero_is_named_wherever_spectra_are_split(case):
    power = case.inputs["power"].copy()
    power[2, ..., 40] = 0.0
    one_warning(lambda: case.call(power=power), r"power\[2(, 0)?\] is 0 at 20 Hz.*must be linear")
    assert np.isfinite(case.run(power=power, exclude=(19, 21))[case.answer]).all()


@over(9, "zero", is_fit)
def test_a_zero_is_named_by_spectrum_and_bin(case):
    power = case.inputs["power"].copy()
    power[2, 40] = 0.0
    fit = one_warning(lambda: case.call(power=power), r"power\[2\] is 0 at 20 Hz.*must be linear")
    np.testing.assert_allclose(fit.exponent, [*case.result.exponent[:2], np.nan])
    assert np.isfinite(case.call(power=power, exclude=(19, 21)).exponent).all()


UNEVEN = {"log": np.geomspace(2, 40, 60), "float32": np.arange(2, 40, 1 / 3, dtype=np.float32)}


@over(10, where=splits, each=lambda case: UNEVEN)
def test_uneven_frequencies_give_the_same_split(case, item):
    def run(freqs):
        rows = np.arange(len(case.inputs["power"]))
        step = np.reshape(rows + np.cos(rows), (-1,) + (1,) * (case.inputs["power"].ndim - 1))
        power = 100 * freqs ** -(1.2 + step / 20) + (10 + 3 * step) * bell(10, 1, freqs)
        power = power * np.ones((*case.inputs["power"].shape[:-1], 1))
        return case.run(freqs=freqs, power=power, freq_range=(2, 39))[case.answer]

    np.testing.assert_allclose(run(UNEVEN[item]), run(FREQS[4:81]), rtol=0.05)


@over(10, where=lambda case: case.kind == SPECTRA and not splits(case), each=lambda case: UNEVEN)
def test_fits_take_uneven_frequencies(case, item):
    freqs = UNEVEN[item]
    line, peak = 100 * freqs ** -true_exponent(case), 20 * bell(10, 1, freqs)
    if not is_fit(case):
        assert case.call(freqs=freqs, power=peak, band=(6, 14)) == pytest.approx(10, abs=0.01)
        return
    fit = case.call(freqs=freqs, power=line)
    assert (fit.exponent, fit.offset) == pytest.approx((true_exponent(case), 2), abs=1e-4)
    if case.takes("max_n_peaks"):
        fit = case.call(freqs=freqs, power=line + peak)
        assert fit.peak_frequency[fit.peak_power.argmax()] == pytest.approx(10, abs=0.3)


@over(10, where=lambda case: case.kind != SPECTRA)
def test_log_spaced_float32_frequencies_serve_everywhere(case):
    given = case.options["freqs"]
    narrow = np.geomspace(max(given[0], 1), given[-1], given.size, dtype=np.float32)
    assert_same(case.run(freqs=narrow), case.run(freqs=narrow.tolist()))


@over(11, where=is_fit)
def test_a_notch_is_excluded_or_warned_of(case):
    notched = {"freqs": FREQS[1:], "freq_range": (2, 100)}
    notched["power"] = FREQS[1:] ** -1.5 * 10 ** (-3 * bell(50, 1)[1:])
    fit = case.call(**notched, exclude=[(45, 55)])
    assert fit.exponent == pytest.approx(true_exponent(case), abs=1e-3)
    assert fit.background.shape == fit.freqs.shape == (197,)
    assert fit.included[fit.freqs > 20].sum() == 160 - 21
    one_warning(lambda: case.call(**notched), r"dip of 30 dB .* at 50 Hz.*exclude=\[\(4")


@over(11, where=splits)
def test_a_notch_does_not_move_a_split_once_excluded(case):
    notched = {"power": case.inputs["power"] * 10 ** (-3 * bell(30, 1)), "freq_range": (2, 40)}
    one_warning(lambda: case.call(**notched), r"dip of \d+ dB .* at (29.5|30).*exclude=\[\(2")
    found = case.run(**notched, exclude=[(25, 35)])[case.answer]
    expected = case.run(freq_range=(2, 40), exclude=[(25, 35)])[case.answer]
    np.testing.assert_allclose(found, expected, rtol=0.01)


def wide(case, freq_range):
    """Recordings at 128 Hz, with a range that reaches the filter."""
    if case.name == "tfbaseline.map_effect":
        return {"freqs": np.geomspace(max(freq_range[0], 3), min(freq_range[1], 48), 24)}
    whole = case.takes("group_a", "recordings") and not case.takes("baseline")
    options = {"freq_range": freq_range} | ({"window": None} if whole else {})
    return options | ({"exclude": [(4, 20)]} if "coupling" in case.name else {})


def notch(values):
    return inputs.filtered(values, lambda freqs: 1 - 0.99 * np.exp(-(((freqs - 40) / 3.5) ** 6)))


def low_pass(values):
    return inputs.filtered(values, lambda freqs: 1 / (1 + (freqs / 35) ** 24))


def marked(case, apply):
    """Untapered windows leak over a filter's mark, unless the data repeat with the window."""
    if not case.name.startswith("aperiodic") or case.takes("factors"):
        return case.changed(apply)
    n_samples = inputs.SFREQ * case.options.get("segment", 1)
    return case.changed(lambda x: apply(np.tile(x[..., :n_samples], inputs.N_TIMES // n_samples)))


def steepening(gain):
    """A map whose exponent grows by 0.3 at the event, recorded through a filter."""
    freqs, change = np.geomspace(4, 80, 30), np.where(inputs.TIMES > 0, 0.3, 0.0)
    power = (freqs[:, np.newaxis] / 10) ** -(1.5 + change) * gain(freqs)[:, np.newaxis]
    return {"freqs": freqs, "power": power, "edge": 0}, change


@over(11, where=lambda case: case.kind == MAPS)
def test_a_notch_in_a_map_is_excluded_or_warned_of(case):
    notched, change = steepening(lambda freqs: 10 ** (-3 * bell(48, 2, freqs)))
    one_warning(lambda: case.call(**notched), r"dip of \d+ dB .* at 4[78].*exclude=")
    found = case.call(**notched, exclude=[(42, 55)])
    np.testing.assert_allclose(found.exponent_change, change, atol=0.01)


@over(12, where=lambda case: case.kind == MAPS)
def test_a_roll_off_in_a_map_is_named(case):
    low_passed = steepening(lambda freqs: 1 / (1 + (freqs / 45) ** 16))[0]
    one_warning(lambda: case.call(**low_passed), r"roll-off .* starts near (3[5-9]|4[0-5])")


@over(11, where=lambda case: case.kind in RECORDINGS)
def test_a_notch_in_a_recording_is_warned_of(case):
    options = wide(case, (2, 56)) | marked(case, notch)
    one_warning(lambda: case.call(**options), r"dip of \d+ dB .* at (3[89]|4[012])\b.*exclude=")
    if case.takes("exclude"):
        options["exclude"] = [*options.get("exclude", ()), (34, 46)]
        assert np.isfinite(case.run(**options)[case.answer].flat[0])


@over(12, where=lambda case: case.kind == SPECTRA)
def test_a_roll_off_is_named(case):
    gain = signal.freqz_sos(signal.butter(4, 40, fs=500, output="sos"), FREQS, fs=500)[1]
    power = case.inputs["power"] * np.abs(gain) ** 4
    one_warning(lambda: case.call(power=power, freq_range=(2, 70)), r"roll-off .* starts near 3\d")
    case.call(power=power, freq_range=(2, 30))


@over(12, where=lambda case: case.kind in RECORDINGS)
def test_a_roll_off_in_a_recording_is_named(case):
    options = wide(case, (2, 56)) | marked(case, low_pass)
    one_warning(lambda: case.call(**options), r"roll-off .* starts near (2[89]|3\d)")


@over(13, where=lambda case: case.kind == SPECTRA)
def test_three_bins_are_told_the_window_that_they_need(case):
    options = {"band": (2, 3), "method": "gaussian"}
    if case.takes("exclude"):
        options = {"freq_range": (2, 3)} | ({"band": (2.4, 2.6)} if case.takes("band") else {})
    with pytest.raises(ValueError, match=r"holds 3 frequency bins.*needs (\d+).*at least \1 s"):
        case.call(**options)


@over(13, where=lambda case: case.kind in (*RECORDINGS, MAPS))
def test_a_narrow_range_is_refused_wherever_a_background_is_fitted(case):
    if case.kind == MAPS:
        few = {"freqs": inputs.GRID.freqs[::4], "power": case.inputs["power"][:, ::4]}
    elif case.name == "tfbaseline.map_effect":
        few = {"freqs": [9, 10, 11]}
    elif "demodul" in case.name or ".drift." in case.name:
        few = {"freq_range": (2, 2.5)}
    else:
        few = {"freq_range": (9, 11)} | ({"band": (9.5, 10.5)} if "coupling" in case.name else {})
        few |= {"exclude": (), "segment": 1} if "coupling" in case.name else {}
    with pytest.raises(ValueError, match=r"(holds|has) 3 (frequency bins|usable)|needs flanks"):
        case.call(**few)


@over(14, where=is_fit)
def test_noise_has_no_peak(case):
    spectrum = sc.aperiodic.power_spectrum(
        sc.simulate.colored_noise((400, 200), 100, 1, rng=0), 100
    )
    fit = case.call(freqs=spectrum.freqs, power=spectrum.power, n_averages=spectrum.n_averages)
    assert np.mean(fit.n_peaks == 0) >= 0.95


@over(14, where=lambda case: not is_fit(case))
def test_noise_has_no_rhythm(case):
    def noise(*shape):
        return sc.simulate.colored_noise((*shape, inputs.N_TIMES), inputs.SFREQ, 1.5, rng=shape)

    if ".map_" in case.name:
        assert (case.call(recordings=noise(5, 25, 3)).verdicts == "inconclusive").all()
        return
    if case.kind == GROUP:
        result = case.call(**{name: noise(4, 25 + k) for k, name in enumerate(case.inputs)})
        assert result.verdict == "inconclusive"
        return
    if case.takes("ica_band"):
        assert not case.call(epochs=noise(14, 10)).kept.any()
        return
    if case.name.endswith("time_on_task"):
        assert (case.call(epochs=noise(25, 3)).verdict == "inconclusive").all()
        return
    result = case.call(epochs=noise(12, 40))
    found = np.isfinite(result) if isinstance(result, np.ndarray) else result.has_rhythm
    assert found.mean() <= 0.05


@over(15)
def test_peaks_are_padded_and_counted(case):
    peaks = np.array([0 * FREQS, bell(10, 1), bell(10, 1) + 0.5 * bell(22, 1)])
    fit = case.call(power=10**peaks / np.maximum(FREQS, 0.5), max_n_peaks=2)
    assert fit.n_peaks.tolist() == [0, 1, 2]
    expected = np.array([[np.nan, np.nan], [10, np.nan], [10, 22]])
    np.testing.assert_allclose(fit.peak_frequency, expected, atol=0.1)
    for padded in (fit.peak_power, fit.peak_bandwidth, fit.peak_height):
        np.testing.assert_array_equal(np.isnan(padded), np.isnan(expected))
    assert fit.to_table(peaks=True)["axis_0"].tolist() == [1, 2, 2]


@over(16, where=is_fit)
def test_a_knee_is_in_hertz_never_negative_and_flagged(case):
    power = 1 / (np.array([[12.0**2], [-0.1], [60.0**2]]) + FREQS**2)
    power *= np.random.default_rng(0).normal(1, 1e-4, power.shape)
    fit = case.call(power=power, knee=True, max_n_peaks=0)
    np.testing.assert_allclose(fit.knee, [12, 0, 60], rtol=0.01)
    assert fit.knee_in_range.tolist() == [True, False, False]


@over(16, where=lambda case: not is_fit(case))
def test_a_simulated_knee_is_in_hertz(case):
    freqs, power = signal.welch(case.call(shape=(400, 1024), knee=12), inputs.SFREQ, nperseg=128)
    assert freqs[12] == 12
    assert power[:, 12].mean() == pytest.approx(1 / (2 * 12**2), rel=0.05)
    with pytest.raises(ValueError, match="knee=-1 must be at least 0"):
        case.call(knee=-1)
