"""Times, bands, durations and rates."""

import re

import numpy as np
import pytest

import spectral_confounds as sc

from . import inputs
from .case import BANDS, FREQUENCIES, GROUP, RECORDINGS, SPECTRA, TIMES
from .results import leaves
from .table import over

MILLISECONDS = {
    "tmin": -2000,
    "times": 1000 * inputs.TIMES,
    "baseline": (-1250, -250),
    "window": (250, 1250),
    "resolve": (250, 1250),
    "segment": 1000,
    "step": 20,
    "pad_to": 8000,
    "median_widths": [10, 400],
    "edge": 400,
    "time_margin": 10,
    "latency": 1800,
    "latency_sd": 10,
    "width": 100,
    "width_sd": 5,
}


def timed(case):
    return sorted(case.parameters & (TIMES | {"width"} if case.takes("latency") else TIMES))


@over(6, each=timed)
def test_milliseconds_are_recognised(case, item):
    if item == "onsets":
        (data,) = case.inputs.values()
        onsets = 8000.0 * np.arange(len(data[0] if case.kind == GROUP else data))
        value, stated = [onsets] * 4 if case.kind == GROUP else onsets, 8000
    else:
        value = MILLISECONDS[item]
        stated = np.ravel(value)[0]
    with pytest.raises(ValueError, match=rf"(?s){item}.*{stated:g}.*milliseconds"):
        case.call(**{item: value})


@over(6, each=lambda case: sorted(case.parameters & BANDS))
def test_a_band_from_high_to_low_is_turned_round(case, item):
    with pytest.raises(ValueError, match=rf"{item}=\(30, 5\) runs from high to low.*\(5, 30\)"):
        case.call(**{item: [(30, 5)] if item == "exclude" else (30, 5)})


def limited(case):
    """With no rate, the highest frequency is that of the spectrum."""
    names = case.parameters & ((BANDS - {"exclude"}) | FREQUENCIES)
    if case.takes("sfreq", "design", "n_trials") and case.kind != SPECTRA:
        return sorted(names)
    return sorted(names - FREQUENCIES) if case.takes("freqs") else []


@over(6, each=lambda case: [f"{name} above" for name in limited(case)])
def test_above_nyquist_names_the_value_and_the_limit(case, item):
    item = item.removesuffix(" above")
    value = {"frequency": 700, "freqs": np.geomspace(5, 700, 12)}.get(item, (8, 700))
    with pytest.raises(ValueError, match=rf"{item}.*700.*(Nyquist|spectrum|map).* \d+ Hz"):
        case.call(**{item: value})


def _slow(case):
    """Ask for a rhythm or a segment that four seconds cannot hold."""
    if case.takes("n_cycles") and case.takes("freqs"):
        return {"freqs": [1.0], "n_cycles": 7}
    if (
        case.takes("taper", "factors")
        or case.name.endswith("hann_power")
        or "coupling" in case.name
    ):
        return {"segment": 3} | case.changed(lambda values: values[..., :256])
    if case.takes("ica_band"):
        return {"band": (0.5, 0.8), "ica_band": (0.4, 1)}
    if case.name.startswith("aperiodic.event"):
        return {"tmin": -0.2}
    return {"band": (0.25, 0.4)} | ({"segment": None} if case.takes("segment") else {})


@over(7)
def test_a_short_epoch_is_told_the_duration_that_it_needs(case):
    if not case.takes("band", "freqs", "segment", "baseline"):  # nothing but the fewest samples
        with pytest.raises(ValueError, match=r"8 samples.*at least 16 \(0.12 s\)"):
            case.call(**case.changed(lambda values: values[..., :8]))
        return
    with pytest.raises(ValueError, match=r"(needs at least|windows of) [\d.]+ s") as caught:
        case.call(**_slow(case))
    message = str(caught.value)
    if not case.takes("segment", "flank") and _slow(case).keys() & {"band", "freqs"}:
        assert re.search(r"(starts at|frequencies from) [\d.]+ Hz", message), message


def _needs(case):
    return case.takes("transition") or case.name.endswith(("debiased_frequency", "peak_test"))


@over(7, where=_needs)
def test_the_lowest_band_that_is_offered_fits(case):
    short = case.changed(lambda values: values[..., :64])
    with pytest.raises(ValueError, match=r"64 samples.*starts at") as caught:
        case.call(band=(4, 6), **short)
    lowest = float(re.search(r"starts at ([\d.]+) Hz", str(caught.value))[1])
    case.call(band=(lowest, 1.5 * lowest), **short)
    with pytest.raises(ValueError, match="needs at least"):
        case.call(band=(lowest - 0.2, 1.5 * lowest), **short)


def _spectrum(values):
    return np.abs(np.fft.rfft(values)[..., 8:160]) / values.shape[-1]


# What to compare where the answer is a noisy slope, or has more bins at a higher rate.
STEADY = {
    "time_on_task": lambda result: result.frequency.values,
    "group_time_on_task": lambda result: 10 + result.pooled["frequency"],
    "alpha_components": lambda result: result.peak_frequency[0],
    "power_spectrum": lambda result: result.power[..., 8:160],
    "spectrogram": lambda result: result.power[..., 0, 8:140],
    "demodulate": _spectrum,
    "demodulation_steps": lambda result: result.flattened[..., 8:160],
    "event_related_change": lambda result: result.pre.exponent,
    "event_related_group": lambda result: result.subjects.pre.exponent,
    "event_related_contrast": lambda result: result.conditions["a"].pre.exponent,
}


def rates(case):
    # Sliding takes a second for each series at 30 kHz, so it gets one, in the next test.
    heavy = case.kind == GROUP or case.slow or case.takes("median_widths")
    return case.variants(512.5, 100) if heavy else [100, 512.5, 30_000]


@over(8, where=lambda case: case.kind in RECORDINGS, each=rates)
def test_the_rate_does_not_change_the_answer(case, item):
    steady = STEADY.get(case.function.__name__, lambda result: leaves(result)[case.answer])
    options = {"freq_range": (2, 40)} if "demodul" in case.name else {}
    resampled = case.changed(lambda values: inputs.resample(values, item))
    found = steady(case.call(sfreq=item, **resampled, **options))
    expected = steady(case.call(**options) if options else case.result)
    size = np.abs(expected).mean()
    if np.shape(found) == np.shape(expected):
        slack = 0.05 if case.answer.endswith("tau") else 0.1 * size
        np.testing.assert_allclose(found, expected, rtol=0.1, atol=slack, equal_nan=False)
    else:  # time courses
        assert np.abs(found).mean() == pytest.approx(size, rel=0.05)


@over(8, where=lambda case: case.name == "freqslide.edge_mask")
def test_the_edge_zone_keeps_its_seconds_at_30_khz(case):
    mask = case.call(n_times=90_000, sfreq=30_000, band=(4, 8))
    assert mask.argmin() / 30_000 == pytest.approx(0.75 + 0.2, abs=1e-3)


@over(8, where=lambda case: case.takes("transition"), each=lambda case: [100, 512.5, 30_000])
def test_a_theta_filter_passes_theta_at_any_rate(case, item):
    theta = np.sin(2 * np.pi * 6.2 * np.arange(int(2.0 * item)) / item)
    options = {"sfreq": item, "band": (4, 8)}
    found = case.call(**options, **dict.fromkeys(case.inputs, theta))
    middle = ~sc.freqslide.edge_mask(theta.size, **options)
    taps = sc.freqslide.plateau_filter(**options)
    gain = abs(np.sum(taps * np.exp(2j * np.pi * 6.2 * np.arange(taps.size) / item))) ** 2
    assert 0.7 < gain < 1.5
    seen, expected = {
        "plateau_filter": lambda: (found.size / item, 0.75),
        "filter_response": lambda: (np.interp(6.2, found.freqs, found.gain), gain),
        "two_pass_filter": lambda: (found[middle], gain * theta[middle]),
        "instantaneous_power": lambda: (found[middle], gain**2),
        "frequency_sliding": lambda: (found[middle], 6.2),
    }[case.function.__name__]()
    np.testing.assert_allclose(seen, expected, atol=0.02)


@over(8, where=lambda c: c.name.startswith("simulate"), each=lambda case: [100, 512.5, 30_000])
def test_simulations_keep_their_frequency_at_any_rate(case, item):
    def density(sfreq):
        size = {name: int(4 * sfreq) for name in ("n_times",) if case.takes(name)}
        size |= {"shape": (4, int(4 * sfreq))} if case.takes("shape") else {}
        made = case.call(sfreq=sfreq, **size)
        data = made.epochs(20, 1, rng=0) if hasattr(made, "epochs") else made
        data = data if isinstance(data, np.ndarray) else data.data
        power = np.abs(np.fft.rfft(data * np.hanning(data.shape[-1]))) ** 2
        freqs = np.fft.rfftfreq(data.shape[-1], 1 / sfreq)
        inside = (freqs >= 4) & (freqs <= 16)
        power = power.reshape(-1, freqs.size).mean(axis=0)[inside]
        return power @ freqs[inside] / power.sum()

    assert density(item) == pytest.approx(density(250), abs=1.0)
