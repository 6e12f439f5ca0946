"""Lines far from the band either leave frequency sliding alone, or are named."""

import warnings

import numpy as np
import pytest

import spectral_confounds as sc

SIM = sc.simulate.erp_epochs(60, exponent=1.5, exponent_change=0.3, rng=0)


def line(frequency):
    phases = np.random.default_rng(0).uniform(0, 2 * np.pi, (60, 1))
    return np.sin(2 * np.pi * frequency * SIM.times + phases)


def slide(data, band):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        sliding = sc.freqslide.frequency_sliding(data, 250, band)
    inner = ~sc.freqslide.edge_mask(SIM.times.size, 250, band)
    return sliding[:, inner].mean(), " ".join(str(each.message) for each in caught)


@pytest.mark.parametrize(
    ("band", "frequency"), [((8, 12), 50.05), ((8, 12), 16.7), ((4, 7), 60), ((20, 28), 50.05)]
)
def test_a_line_that_moves_the_estimate_is_named(band, frequency):
    clean, _ = slide(SIM.data, band)
    for amplitude in (2, 20, 60, 200, 600):
        found, said = slide(SIM.data + amplitude * line(frequency), band)
        assert said or abs(found - clean) < 0.01 * (band[1] - band[0])
        assert not said or amplitude > 2
    assert float(said.partition("line at ")[2].split()[0]) == pytest.approx(frequency, abs=1)


def test_hum_in_one_channel_of_many_is_named_in_any_unit():
    data = np.repeat(SIM.data[:, np.newaxis], 32, axis=1)
    data[:, 7] += 500 * line(50)
    with pytest.warns(sc.SpectralWarning, match="mains hum"):
        sc.freqslide.instantaneous_power(1e-15 * data, 250, (8, 12))


@pytest.mark.parametrize("band", [(2, 4), (4, 7), (8, 12), (20, 28)])
def test_strong_real_alpha_is_no_line(rest_eyes, band):
    epochs = np.array([series[: 40 * 768] for series in rest_eyes["EC"]["O2"]])
    for person in epochs.reshape(20, 40, 768):
        sc.freqslide.instantaneous_power(person, 256, band)  # a warning would fail the test
