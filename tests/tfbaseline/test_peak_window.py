import numpy as np
import pytest

import spectral_confounds as sc
from spectral_confounds.tfbaseline import peak_window

FREQS, TIMES = np.geomspace(3, 30, 30), np.arange(200) / 500


def test_equals_a_search_with_masks():
    maps = np.random.default_rng(0).normal(size=(4, 5, 30, 200))
    result = peak_window(maps, FREQS, TIMES, (3, 7), (0.0, 0.04))
    searched = (FREQS[:, np.newaxis] <= 7) & (TIMES < 0.041)
    for index in np.ndindex(4, 5):
        row, column = np.argwhere(maps[index] == maps[index][searched].max())[0]
        around = np.ix_(abs(FREQS - FREQS[row]) <= 1, abs(TIMES - TIMES[column]) < 0.011)
        assert result.power[index] == pytest.approx(maps[index][around].mean())
        assert (result.frequency[index], result.latency[index]) == (FREQS[row], TIMES[column])


def test_nan_counts_only_inside_the_window():
    maps = 1 + 1e-9 * np.random.default_rng(0).random((2, 30, 200))
    maps[0, 20, 100] = maps[1, 5, 100] = np.nan
    with pytest.warns(sc.SpectralWarning, match=r"power\[1\]"):
        result = peak_window(maps, FREQS, TIMES, (3, 7), (0.1, 0.3))
    np.testing.assert_allclose(result.power, [1, np.nan])


@pytest.mark.parametrize(
    ("band", "window", "options", "message"),
    [
        ((40, 50), (0.1, 0.2), {}, "none of freqs"),
        ((7, 3), (0.1, 0.2), {}, "high to low"),
        ((3, 7), (100, 200), {}, "milliseconds"),
        ((3, 7), (0.1, 0.2), {"time_margin": 10}, "milliseconds"),
    ],
)
def test_a_bad_band_or_window_is_refused(band, window, options, message):
    with pytest.raises(ValueError, match=message):
        peak_window(np.ones((30, 200)), FREQS, TIMES, band, window, **options)
