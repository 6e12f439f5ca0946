"""What the band-power functions say and draw."""

from itertools import pairwise

import numpy as np
import pytest

import spectral_confounds as sc
from spectral_confounds.aperiodic import band_power, check_band_power

FREQS = np.arange(1, 45, 0.5)
PAIRS = sc.stats.design(np.repeat(["a", "b"], 24), subject=np.tile(np.arange(24), 2))


def study(alpha=1.0):
    sizes = np.broadcast_to(alpha, 48)[:, np.newaxis]
    power = 10 / FREQS + 6 * sizes * np.exp(-0.5 * (FREQS - 10) ** 2)
    return power * np.random.default_rng(0).gamma(60, 1 / 60, power.shape)


def panel(figure, title):
    return next(ax for ax in figure.axes if ax.get_title().startswith(title))


def test_ordinary_subjects_are_not_called_far_from_all_others():
    rises = np.r_[np.linspace(1.0, 2.0, 22), 3.2, 3.2]
    power = study(np.r_[np.ones(24), rises])
    power[30] *= 100
    with pytest.warns(sc.SpectralWarning, match=r"every test: recordings 6, 30 \(counting"):
        assert check_band_power(FREQS, power, PAIRS, (8, 13)).n_subjects == 23


@pytest.mark.parametrize(
    ("band", "freq_range", "remedy"),
    [
        ((8, 13), (15, 40), "Widen freq_range"),
        ((1, 4), (2, 40), "longer segments"),
        ((30, 44), None, "half the sampling rate"),
    ],
)
def test_a_band_out_of_reach_gets_the_remedy_that_helps(band, freq_range, remedy):
    with pytest.raises(ValueError, match=remedy):
        band_power(FREQS, study()[0], band, freq_range=freq_range)


def test_a_band_narrower_than_the_bins_is_named():
    with pytest.warns(sc.SpectralWarning, match="whole bins at 10 and 10.5 Hz.* 5 s"):
        check_band_power(FREQS, study(), PAIRS, (10.1, 10.3))
    with pytest.warns(sc.SpectralWarning, match=r"band\['line'\].* whole bin at 17 Hz"):
        band_power(FREQS, study()[0], {"alpha": (8, 13), "line": (16.9, 17.1)})


def test_one_bin_around_a_line_draws_no_warning():
    power = study()
    power[24:, FREQS == 17] *= 5
    assert check_band_power(FREQS, power, PAIRS, (16.75, 17.25)).verdict == "robust"


def test_both_bands_of_a_ratio_are_shaded():
    figure = check_band_power(FREQS, study(), PAIRS, (4, 8), over=(13, 30)).plot()
    spans = {(p.get_x(), p.get_x() + p.get_width()) for p in figure.axes[0].patches}
    assert spans == {(4, 8), (13, 30)}


@pytest.mark.parametrize("scale", [1, 2, 4, 8])
def test_tick_labels_of_a_slope_stay_apart(scale):
    age = np.linspace(20, 70, 48)
    design = sc.stats.design(100 * scale * age)
    figure = check_band_power(FREQS, study(age / 20), design, (8, 13)).plot()
    figure.canvas.draw()
    ax = panel(figure, "The usual effect and")
    low, high = ax.get_xlim()
    shown = [label for label in ax.get_xticklabels() if low <= label.get_position()[0] <= high]
    boxes = [label.get_window_extent() for label in shown]
    assert len(boxes) > 1
    assert all(left.x1 < right.x0 for left, right in pairwise(boxes))
