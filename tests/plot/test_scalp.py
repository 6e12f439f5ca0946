import sys

import numpy as np
import pytest

import spectral_confounds as sc

NAMES = ["Fz", "C3", "cz", "C4", "Oz"]
PLACES = np.array([[0, 7, 6], [-7, 0, 6], [0, 0, 9], [7, 0, 6], [0, -9, 1]]) / 100


@pytest.mark.parametrize("positions", [NAMES, PLACES])
def test_values_land_at_their_channels(positions):
    image = sc.plot.scalp_map([0, -1, 0, 1, 0], positions).images[0].get_array()
    middle = len(image) // 2
    assert image[middle, :middle].mean() < -0.3
    assert image[middle, middle:].mean() > 0.3


def test_an_info_with_a_nan_channel_and_a_mask(visual_task):
    values = np.linspace(1, 2, 30)
    values[3] = np.nan
    ax = sc.plot.scalp_map(values, visual_task.info, mask=values > 1.9, colorbar=False)
    assert ax.images[0].get_clim() == (1, 2)
    assert np.isfinite(ax.images[0].get_array()).any()
    assert ax.figure.axes == [ax]


def test_bad_input(monkeypatch):
    with pytest.raises(ValueError, match="positions has 5 channels"):
        sc.plot.scalp_map([1, 2, 3], NAMES)
    with pytest.raises(ValueError, match="'EOG1'"):
        sc.plot.scalp_map([1, 2, 3], ["Fz", "Cz", "EOG1"])
    monkeypatch.setitem(sys.modules, "mne", None)
    with pytest.raises(ImportError, match="MNE-Python"):
        sc.plot.scalp_map([1, 2, 3, 4, 5], NAMES)


def test_gradiometers_keep_their_sign():
    import mne

    info = mne.create_info([f"MEG 0{k // 2}1{2 + k % 2}" for k in range(10)], 250, "grad")
    for k, channel in enumerate(info["chs"]):
        channel["loc"][:12] = [*PLACES[k // 2], 1, 0, 0, 0, 1, 0, 0, 0, 1]
    values = np.array([0, 0, -1, -3, 0, 0, 2, np.nan, 0, 0])
    ax = sc.plot.scalp_map(values, info, mask=values < -2)
    image = ax.images[0].get_array()
    middle = len(image) // 2
    assert ax.images[0].get_clim() == (-2, 2)
    assert image[middle, :middle].mean() < -0.6 < 0.6 < image[middle, middle:].mean()
