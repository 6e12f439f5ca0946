"""Baselines, and the scale of power."""

import tracemalloc

import numpy as np
import pytest

import spectral_confounds as sc

from . import inputs
from .case import GROUP, MAPS, one_warning
from .inputs import GRID, SFREQ, TIMES
from .table import BASELINE, over

DOUBLED = 10 * np.log10(2)
BEFORE = (BASELINE[0] <= TIMES) & (BASELINE[1] >= TIMES)


@over(18, where=lambda case: case.takes("mode"), each=lambda _: ["db", "db_unbiased", "trial_db"])
def test_doubled_power_is_3_0103_db(case, item):
    power = 1e-30 * np.where(TIMES > 0, 2.0, 1.0) * np.ones((4, 2, 1))
    found = case.call(power=power, mode=item, edge=0)
    np.testing.assert_allclose(found[..., TIMES > 0], 3.0103, atol=1e-6)


@over(18, where=lambda case: case.kind == GROUP)
def test_a_group_with_twice_the_power_is_3_0103_db_higher(case):
    louder = [np.sqrt(2) * epochs for epochs in case.inputs["group_a"]]
    contrasts = case.call(group_b=louder).contrasts
    in_db = [
        contrasts[k].estimate for k in contrasts.keys() & {"amplitude", "background", "baseline"}
    ]
    assert in_db
    np.testing.assert_allclose(in_db, DOUBLED, rtol=1e-8)


def dividing(case):
    return ["db", "ratio", "percent", "db_unbiased", "trial_db"] if case.takes("mode") else [None]


@over(19, each=dividing)
def test_corrected_power_is_refused(case, item):
    corrected = sc.tfbaseline.apply_baseline(inputs.maps(), TIMES, BASELINE, "subtract")
    corrected[0, 0, 0] = np.nan
    with pytest.raises(ValueError, match=r"power\[0, 0, \d+\] is negative.*corrected already"):
        case.call(power=corrected, **({"mode": item} if item else {}))


@over(20)
def test_a_baseline_outside_the_epoch_is_refused(case):
    with pytest.raises(ValueError, match=r"baseline=\(-3, -2\) lies outside the epoch, -2 to 1\.9"):
        case.call(baseline=(-3, -2))


@over(20, "edge zone")
def test_a_baseline_in_the_edge_zone_is_told_a_time_that_is_safe(case):
    edge = {"edge": GRID.edge} if case.takes("edge") else {}
    with pytest.warns(sc.SpectralWarning, match="edge zone.*first safe time is") as caught:
        case.call(baseline=(-2, -0.25), **edge)
    (warning,) = caught
    safe = float(str(warning.message).split("first safe time is ")[1].split()[0])
    case.call(baseline=(safe, -0.25), **edge)
    if edge:
        assert safe == pytest.approx(-2 + 3 * 3 / (2 * np.pi * 4), abs=0.001)
        one_warning(lambda: case.call(baseline=(safe - 0.07, -0.25), **edge), "edge zone")


@over(21, where=lambda case: case.kind == MAPS)
def test_a_baseline_can_come_from_another_array(case):
    stimulus = case.inputs["power"]
    response, times = 2 * stimulus[..., 30:50], np.arange(20) / 16 - 1
    level = stimulus[..., BEFORE].mean(axis=-1, keepdims=True)
    if case.takes("reference"):
        found = case.call(power=response, times=times, reference=stimulus, reference_times=TIMES)
        np.testing.assert_allclose(found, 10 * np.log10(response / level), atol=1e-12)
    else:  # each time is fitted alone, so the two may be laid end to end
        joined = np.concatenate([stimulus[..., BEFORE], response], axis=-1)
        found = case.call(power=joined, times=np.arange(37) / 16 - 1, baseline=(-1, 0), edge=0)
        change = (found.oscillatory + found.broadband)[..., 17:]
        np.testing.assert_allclose(change, response - level, atol=1e-6)


@over(21, where=lambda case: case.name.startswith("aperiodic.event"))
def test_untapered_windows_may_be_laid_end_to_end(case):
    joined = case.changed(lambda x: np.concatenate([x[..., 10:139], x[..., 300:428]], axis=-1))
    found = case.run(**joined, tmin=-1)
    periods = {"baseline": (11, 138), "window": (300, 427)}
    expected = case.run(**{name: np.array(ends) / SFREQ - 2 for name, ends in periods.items()})
    np.testing.assert_allclose(found[case.answer], expected[case.answer], rtol=1e-9)


@over(22)
def test_single_trial_baselines_average_to_no_effect(case):
    noise = sc.simulate.colored_noise((600, inputs.N_TIMES), SFREQ, 1, rng=0)
    if not case.takes("mode"):
        relative = case.call(epochs=noise, average=False)[:, 290:420]
        assert relative.mean() == pytest.approx(1, abs=0.03)
        return
    power = sc.tfbaseline.morlet_power(noise, SFREQ, GRID.freqs, 5, average=False, decim=8)

    def effect(mode):
        return case.call(power=power, mode=mode)[..., 36:53].mean()

    assert effect("db") < -1  # the trap: the mean of logs lies below the log of the mean
    assert abs(effect("db_unbiased")) < 0.2
    assert abs(effect("trial_db")) < 0.2
    assert abs(effect("trial_subtract")) < 0.05 * power.mean()


def sine_power(case, frequency, sfreq):
    """The power that a function reports for a sine of amplitude 2 on a faint background."""
    shape, rng = (10, 4 * sfreq), np.random.default_rng(0)
    floor = -2 if case.name.startswith("freqslide") and case.takes("freq_range") else -4

    def sines(_):
        noise = sc.simulate.colored_noise(shape, sfreq, 1, offset=floor, rng=rng)
        return noise + sc.simulate.sines(shape, sfreq, frequency, amplitude=2, rng=rng)

    asked = {"sfreq": sfreq, "freqs": [frequency], "n_cycles": 6}
    asked["band"] = (frequency - 2, frequency + 2)
    if case.takes("transition"):  # its filter's ripple is the same for bands of one shape
        asked["band"] = (0.8 * frequency, 1.2 * frequency)
    if "coupling" in case.name:
        asked |= {"freq_range": (2, 40), "exclude": (4, 25)}
    if case.name.startswith("aperiodic.event"):
        asked["fit"] = sc.aperiodic.fit_robust
    asked = {name: value for name, value in asked.items() if case.takes(name)}
    result = case.call(**asked, **case.changed(sines))
    result = getattr(result, "subjects", getattr(result, "conditions", {"a": result}))
    result = result["a"] if isinstance(result, dict) else result
    if isinstance(result, np.ndarray):
        return result[..., sfreq:-sfreq].mean()
    if isinstance(result, sc.stats.ConfoundReport):
        if "amplitude" in result.contrasts:
            return 10 ** (result.contrasts["amplitude"].a.mean() / 10)
        return result.spectra.max()
    result = getattr(result, "pre", result)
    if isinstance(result, sc.aperiodic.Spectrum | sc.aperiodic.SpectrumFit):
        return result.power.sum(axis=-1).mean() * np.diff(result.freqs)[0]
    return np.mean(getattr(result.power, "values", result.power))


@over(23)
def test_equal_sines_have_equal_power(case):
    pairs = [(10, 250), (20, 1000)] + [(10, 1000), (20, 250)] * (case.kind != GROUP)
    found = [sine_power(case, frequency, sfreq) for frequency, sfreq in pairs]
    fitted = case.takes("freq_range")  # a modelled peak is less exact than a filter's output
    np.testing.assert_allclose(found, found[0], rtol=0.05 if fitted else 0.01)
    assert found[0] > 0.1


@over(24)
def test_averaging_holds_little_beyond_its_result(case):
    def peak_beyond_result(n_trials, n_channels):
        epochs = np.broadcast_to(trials[:n_trials], (n_trials, n_channels, 2000))
        tracemalloc.start()
        try:
            result = case.run(epochs=epochs, sfreq=500, **options)[case.answer]
            return tracemalloc.get_traced_memory()[1] - result.nbytes
        finally:
            tracemalloc.stop()

    trials = np.random.default_rng(0).standard_normal((500, 1, 2000), dtype=np.float32)
    options = {"freqs": np.geomspace(3, 80, 50)} if case.takes("freqs") else {"n_bands": 8}
    options |= {"n_cycles": 7} if case.takes("n_cycles") else {}
    peak_beyond_result(50, 1)  # loads Numba
    one, two = peak_beyond_result(500, 1), peak_beyond_result(500, 2)
    # Single-trial maps would take 400 MB a channel. The input of 64 channels takes 512 MB.
    assert one + 63 * max(two - one, 0) < 256e6
