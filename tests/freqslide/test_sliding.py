import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

import spectral_confounds as sc
from spectral_confounds import freqslide
from spectral_confounds.freqslide._sliding._medians import MEDIAN_WIDTHS, filter_rows, half_widths


def plain_taps(sfreq, low, high):
    order = math.floor(3 * sfreq / low + 0.5)
    m = np.arange(order + 1) - order / 2

    def integral(a, b, x):
        a, b = a / sfreq, b / sfreq
        return 2 * b * np.sinc(2 * b * x) - 2 * a * np.sinc(2 * a * x)

    bands = [(0, 0.85 * low), (low, high), (1.15 * high, sfreq / 2)]
    gram = sum(integral(a, b, m[:, None] - m) for a, b in bands)
    return np.linalg.solve(gram, integral(low, high, m))


def plain_medians(raw, halves):
    out = np.empty((len(halves), raw.size + 1))
    for row, h in enumerate(halves):
        for i in range(raw.size + 1):
            window = sorted(raw[min(max(0, i - h), raw.size - 1) : i + h + 1].tolist())
            out[row, i] = (window[(len(window) - 1) // 2] + window[len(window) // 2]) / 2
    return np.median(out, axis=0)


def plain_sliding(series, sfreq, band):
    taps = plain_taps(sfreq, *band)
    narrow = signal.filtfilt(taps, 1, signal.detrend(series), padlen=taps.size - 1)
    raw = sfreq * np.diff(np.unwrap(np.angle(signal.hilbert(narrow)))) / (2 * np.pi)
    halves = [math.floor(round(ms * sfreq / 2000, 6) + 0.5) for ms in np.linspace(10, 400, 10)]
    return plain_medians(raw, halves)


@pytest.mark.parametrize(
    ("sfreq", "n_times", "band"),
    [
        (256, 768, (8, 12)),
        (256, 97, (8, 12)),
        (100, 301, (4, 8)),
        (80, 300, (8, 12)),
        (128, 5000, (13, 30)),
        (500, 1000, (5, 15)),
        (512.5, 1031, (9.5, 10.5)),
        (1000, 1200, (8, 13)),
        (1000, 120, (30, 50)),
    ],
)
def test_sliding_equals_a_plain_loop(sfreq, n_times, band):
    data = sc.simulate.colored_noise((2, n_times), sfreq, 1.2, rng=n_times)
    expected = [plain_sliding(series, sfreq, band) for series in data]
    assert_allclose(freqslide.frequency_sliding(data, sfreq, band), expected, atol=1e-7, rtol=0)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    n=st.integers(16, 400),
    halves=st.lists(st.integers(0, 60) | st.just(110), min_size=1, max_size=13),
    levels=st.sampled_from([2, 10, 10**9]),
    n_rows=st.sampled_from([1, 3, 64]),
)
def test_medians_equal_a_plain_loop_with_ties_and_any_widths(n, halves, levels, n_rows):
    raw = np.random.default_rng(n).integers(-levels, levels, (n_rows, n)).astype(float)
    smooth = freqslide.median_of_medians(raw, 100, median_widths=np.array(halves) / 50)
    assert_array_equal(smooth[-1], plain_medians(raw[-1], halves))


@pytest.mark.parametrize(
    ("n_rows", "n", "halves"),
    [
        (1, 256, [96, 3]),
        (70, 257, [0, 96]),
        (3, 2300, [97, 5, 0]),
        (2, 5000, [150, 1]),
        (2, 300, [400, 160]),
        (40, 1025, [256, 2]),
        (2, 5000, [257, 30, 0]),
        (2, 200, [400, 3]),
    ],
)
def test_rows_cut_into_pieces_have_no_seams(n_rows, n, halves):
    raw = np.random.default_rng(n).standard_normal((n_rows, n)).cumsum(axis=-1)
    smooth = freqslide.median_of_medians(raw, 100, median_widths=np.array(halves) / 50)
    for row in (0, -1):
        assert_array_equal(smooth[row], plain_medians(raw[row], halves))


@pytest.mark.parametrize("half", [20, 120, 300])
@pytest.mark.parametrize("unit", [1e-300, 1, 1e290])
def test_values_closer_than_the_sort_keys_can_tell_keep_their_order(half, unit):
    rng = np.random.default_rng(0)
    raw = unit * (rng.integers(-2, 3, 700) + 1e-14 * rng.standard_normal(700))
    smooth = freqslide.median_of_medians(raw, 100, median_widths=half / 50)
    assert_array_equal(smooth, plain_medians(raw, [half]))


def test_medians_of_pieces_too_long_for_16_bit_ranks():
    raw = np.random.default_rng(0).standard_normal(2**16 + 9)
    smooth = freqslide.median_of_medians(raw, 10_000, median_widths=1.6)
    for centre in (0, 1, 7999, 8000, 8001, 40_000, raw.size - 1, raw.size):
        assert smooth[centre] == np.median(raw[max(0, centre - 8000) : centre + 8001])


@pytest.mark.parametrize("half", [30, 100])
def test_a_run_of_samples_is_that_part_of_the_whole(half):
    raw, halves = np.random.default_rng(0).standard_normal((3, 700)), np.array([2, half])
    whole = filter_rows(raw, halves)
    for start in (0, half - 1, half, 350):
        for stop in (351, 700 - half, 701 - half, 701):
            part = filter_rows(raw, halves, samples=slice(start, stop))
            assert_array_equal(part, whole[:, start:stop])


def test_half_widths_round_halves_up():
    assert half_widths(MEDIAN_WIDTHS, 256).tolist() == [1, 7, 12, 18, 23, 29, 35, 40, 46, 51]
    assert half_widths(MEDIAN_WIDTHS, 500).tolist() == [3, 13, 24, 35, 46, 57, 68, 78, 89, 100]


def test_the_steps_compose_to_the_whole():
    data = sc.simulate.alpha_trials(6, exponent=1, amplitude=5, rng=0).data.reshape(2, 3, -1)
    narrow = freqslide.two_pass_filter(data, 256, (8, 12))
    analytic = freqslide.analytic_signal(narrow, 256)
    assert_allclose(analytic, signal.hilbert(narrow), atol=1e-10)
    smooth = freqslide.median_of_medians(freqslide.phase_derivative(analytic, 256), 256)
    assert_allclose(freqslide.frequency_sliding(data, 256, (8, 12)), smooth, atol=1e-9)
    assert_allclose(freqslide.instantaneous_power(data, 256, (8, 12)), abs(analytic) ** 2)


def test_even_orders_equal_firls_and_odd_orders_are_kept():
    edges = [0, 6.8, 8, 12, 13.8, 128]
    expected = signal.firls(97, edges, [0, 0, 1, 1, 0, 0], fs=256)
    assert_allclose(freqslide.plateau_filter(256, (8, 12)), expected, atol=1e-12)
    assert_allclose(freqslide.plateau_filter(1000, (8, 12)), plain_taps(1000, 8, 12), atol=1e-12)


def test_wide_bands_warn_and_useless_ones_are_refused():
    with pytest.warns(sc.SpectralWarning, match="gain reaches 4.8 at 43 Hz"):
        taps = freqslide.plateau_filter(256, (4, 40))
    assert_allclose(taps, plain_taps(256, 4, 40), atol=1e-9)
    with pytest.raises(ValueError, match="too wide"):
        freqslide.plateau_filter(256, (1, 60))
    with pytest.raises(ValueError, match="below 111.3 Hz"):
        freqslide.plateau_filter(256, (90, 120))


def test_the_response_is_the_gain_that_sines_get():
    response = freqslide.filter_response(256, (8, 12))
    for frequency in (7, 9, 11.5):
        sine = sc.simulate.sines(2048, 256, frequency, rng=0)
        gain = np.sqrt(2 * freqslide.two_pass_filter(sine, 256, (8, 12))[512:1536].var())
        assert gain == pytest.approx(np.interp(frequency, response.freqs, response.gain), rel=1e-3)
    assert_array_equal(response.plot().lines[-1].get_ydata(), response.gain)


def test_outside_the_edge_zone_a_sine_reads_true():
    zone = freqslide.edge_mask(768, 256, (8, 12))
    sines = sc.simulate.sines((20, 768), 256, 9.3, rng=0)
    error = abs(freqslide.frequency_sliding(sines, 256, (8, 12)) - 9.3)
    assert error[:, ~zone].max() < 0.01
    assert error[:, zone].max() > 0.2


def test_workers_share_one_long_series():
    data = sc.simulate.colored_noise(300_000, 128, 1, rng=0)
    alone = freqslide.frequency_sliding(data, 128, (8, 12))
    assert_array_equal(freqslide.frequency_sliding(data, 128, (8, 12), n_jobs=2), alone)


def test_visual_task_reads_the_reference(visual_task):
    estimate = freqslide.frequency_sliding(visual_task.get_data("POz"), 128, (8, 12))
    window = (visual_task.times >= -0.5) & (visual_task.times <= 1.5)
    assert estimate[..., window].mean() == pytest.approx(10.080, abs=5e-4)


def test_openbci_stays_in_the_band_despite_its_offsets(openbci):
    with pytest.warns(sc.SpectralWarning, match="line at 60 Hz"):
        means = freqslide.frequency_sliding(openbci, 250, (8, 12)).mean(axis=-1)
    assert ((means > 8) & (means < 12)).all()
