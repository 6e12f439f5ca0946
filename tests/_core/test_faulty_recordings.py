import numpy as np
import pytest
from scipy import signal

import spectral_confounds as sc
from spectral_confounds import _core

TIMES = np.arange(768) / 256


def trials(seed=0):
    return sc.simulate.alpha_trials(20, exponent=1, amplitude=12, rng=seed).data


@pytest.mark.parametrize("limits", [(0.03, 0.97), (0, 0.95), (0.05, 1)])
@pytest.mark.parametrize("dtype", [np.float64, np.int16])
def test_short_clipping_is_named(limits, dtype):
    data = (20 * trials()).astype(dtype)
    data[7] = data[7].clip(*np.quantile(data[7], limits))
    with pytest.warns(sc.SpectralWarning, match=r"data\[7\] seems clipped: [56]% .*1 of 20"):
        sc.aperiodic.power_spectrum(data, 256)


@pytest.mark.parametrize(
    "data",
    [
        *(np.round(trials() / step) for step in (0.1, 1, 5, 20)),
        np.round(sc.simulate.colored_noise((500, 768), 256, 2.0, rng=0) * 30),
        np.repeat(trials(), 16, axis=-1),
        np.sin(2 * np.pi * 16 * TIMES),
        np.cos(2 * np.pi * 8 * (TIMES + 0.5 / 256)),
        signal.square(2 * np.pi * 10 * TIMES),
    ],
)
def test_coarse_steps_and_simulated_waves_are_not_called_clipped(data):
    assert not _core._series._clipped_shares(data).any()


def test_identical_recordings_are_named_whatever_their_layout():
    group = [trials(0), trials(1), np.asfortranarray(trials(0))]
    with pytest.warns(sc.SpectralWarning, match=r"identical: group\[2\] = group\[0\]\."):
        assert _core.map_subjects(len, group, n_jobs=2) == [20] * 3


def test_recordings_that_differ_in_one_sample_or_are_empty_are_not_repeats():
    other = trials(0)
    other[3, 5] += 1
    empty = [np.full((20, 768), value) for value in (0.0, 0.0, np.nan, np.nan)]
    assert len(_core.map_subjects(len, [trials(0), other, *empty])) == 6


def test_recordings_with_the_same_values_in_another_order_or_sign_are_not_repeats():
    data, swapped = trials(0), trials(0)
    swapped[3, [5, 6]] = swapped[3, [6, 5]]
    group = [data, swapped, -data, data[::-1], data[:, ::-1], data.astype(np.longdouble) / 3]
    assert len(_core.map_subjects(len, group)) == 6


def test_identical_recordings_that_are_nearly_flat_are_named():
    pulse = np.zeros((20, 768), dtype=np.int16)
    pulse[3, 5] = 1
    with pytest.warns(sc.SpectralWarning, match="identical"):
        _core.map_subjects(len, [pulse, pulse.copy()])
