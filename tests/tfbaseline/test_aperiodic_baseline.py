import numpy as np
import pytest
from numpy.testing import assert_allclose

from spectral_confounds import simulate, tfbaseline

SFREQ, SHAPE = 100, (60, 300)
TIMES = np.arange(300) / SFREQ - 1.5
TIMING = {"tmin": -1.5, "baseline": (-0.9, -0.35), "window": (0.3, 0.5)}
AFTER = np.clip(0.5 + TIMES / 0.1, 0, 1)
GRID = tfbaseline.morlet_grid()


def subject(rng, burst=1.0, level=1.0, steepening=0.0, alpha=0.0, shape=SHAPE):
    options = {"offset": np.log10(0.006 * level), "rotation_frequency": 22.6, "rng": rng}
    before, after = (
        simulate.colored_noise(shape, SFREQ, x, **options) for x in (1, 1 + steepening)
    )
    epochs = np.sqrt(1 - AFTER) * before + np.sqrt(AFTER) * after
    epochs += simulate.bursts(shape, SFREQ, 5, latency=0.4, amplitude=burst, tmin=-1.5)
    epochs += simulate.sines(shape, SFREQ, 10, amplitude=alpha, frequency_sd=0.5, rng=rng) * (
        1 - AFTER / 2
    )
    return epochs


def split(scaling="amplitude", **design):
    epochs = subject(np.random.default_rng(0), shape=(1500, 300), **design)
    power = tfbaseline.morlet_power(epochs, SFREQ, GRID.freqs, GRID.n_cycles, scaling=scaling)
    result = tfbaseline.aperiodic_baseline(power, GRID.freqs, TIMES, TIMING["baseline"])
    return power, result


@pytest.mark.parametrize("scaling", ["amplitude", "density"])
def test_a_steepening_is_broadband(scaling):
    power, result = split(scaling, burst=0, steepening=0.4)
    six, after = abs(GRID.freqs - 6).argmin(), (TIMES > 0.3) & (TIMES < 0.9)
    before = power[six, (TIMES > -0.9) & (TIMES < -0.35)].mean()
    assert power[six, after].mean() > 1.6 * before
    assert abs(result.oscillatory[six, after].mean()) < 0.15 * before
    assert result.exponent_change[after].mean() == pytest.approx(0.4, abs=0.06)
    assert result.offset_change[after].mean() == pytest.approx(0.4 * np.log10(22.6), abs=0.08)
    plain = tfbaseline.apply_baseline(power, TIMES, TIMING["baseline"], "subtract")
    assert_allclose(result.oscillatory + result.broadband, plain, atol=1e-12)


@pytest.mark.parametrize("alpha", [0, 0.8])
def test_a_burst_on_a_steepening_keeps_its_power(alpha):
    alone, _ = split(level=1e-12)
    _, result = split(steepening=0.4, alpha=alpha)
    five, peak = abs(GRID.freqs - 5).argmin(), abs(TIMES - 0.4) < 0.05
    assert result.oscillatory[five, peak].mean() == pytest.approx(alone[five, peak].mean(), rel=0.2)


def test_aperiodic_baseline_refuses_what_it_cannot_split():
    power = np.ones((30, 300))
    with pytest.raises(ValueError, match="two octaves"):
        tfbaseline.aperiodic_baseline(power[:10], GRID.freqs[:10], TIMES, (-0.9, -0.3))
    with pytest.raises(ValueError, match="negative"):
        tfbaseline.aperiodic_baseline(-power, GRID.freqs, TIMES, (-0.9, -0.3))


def test_real_theta_and_alpha_changes_stay_narrowband(visual_task):
    power = tfbaseline.morlet_power(
        visual_task.get_data(["Fz", "POz"]), 128, GRID.freqs, GRID.n_cycles
    )
    result = tfbaseline.aperiodic_baseline(power, GRID.freqs, visual_task.times, (-0.5, -0.2))
    alpha, inner = abs(GRID.freqs - 10).argmin(), abs(visual_task.times - 0.5) < 0.9
    assert abs(result.exponent_change[:, inner]).max() < 1.5
    assert (
        abs(result.oscillatory[1, alpha, inner]).mean()
        > 2 * abs(result.broadband[1, alpha, inner]).mean()
    )


def test_aperiodic_baseline_follows_a_knee_that_moves():
    freqs, knee = GRID.freqs[:, np.newaxis], np.where(TIMES > 0, 3.0, 8.0)
    power = 1 / (knee**2 + freqs**2)
    split = tfbaseline.aperiodic_baseline(power, GRID.freqs, TIMES, (-0.8, -0.3), edge=0)
    assert np.abs(split.oscillatory / power).max() < 0.05


def test_aperiodic_baseline_uses_what_lies_between_edges_of_nan():
    power, _ = split()
    edged = power.copy()
    edged[np.minimum(TIMES - TIMES[0], TIMES[-1] - TIMES) < GRID.edge[:, np.newaxis]] = np.nan

    def parts(values, baseline=(-0.8, -0.3)):
        return tfbaseline.aperiodic_baseline(values, GRID.freqs, TIMES, baseline, edge=GRID.edge)

    whole = np.isfinite(edged).all(axis=0)
    assert_allclose(parts(edged).oscillatory[:, whole], parts(power).oscillatory[:, whole])
    assert np.isnan(parts(edged).exponent_change[~whole]).all()
    with pytest.raises(ValueError, match="crop the frequencies"):
        parts(edged, (-1.4, -1.1))
