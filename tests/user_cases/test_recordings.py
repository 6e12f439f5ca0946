"""Every analysis on every real recording, the spoiled ones too."""

import re
from functools import partial

import mne
import numpy as np
import pytest
from scipy import signal

import spectral_confounds as sc
from spectral_confounds import aperiodic, freqslide, tfbaseline

from .case import EPOCHS, GROUP, MAPS, SERIES, SPECTRA, told
from .results import leaves
from .table import CASES

ALPHA = (8, 13)
GRID = tfbaseline.morlet_grid((4, 32), n_freqs=12)


def cut(series, sfreq, seconds=3):
    """``(n_channels, n_times)`` to ``(n_trials, n_channels, n_times)``."""
    series, length = np.atleast_2d(series), round(seconds * sfreq)
    n_trials = series.shape[1] // length
    return series[:, : n_trials * length].reshape(len(series), n_trials, length).swapaxes(0, 1)


@pytest.fixture(scope="module")
def motor_runs(data_dir):
    paths = sorted((data_dir / "motor-session").glob("*.edf"))
    return [mne.io.read_raw_edf(path, verbose="error").get_data(["Oz.."])[0] for path in paths]


@pytest.fixture(scope="module")
def recordings(data_dir, rest_eyes, openbci, visual_task, motor_runs):
    """``{name: (epochs of 3 s, sfreq, band)}``."""
    ecog, rat = (np.load(data_dir / "lfp" / f"sample_data_{k}.npy") for k in (1, 2))
    h06, h14 = (
        cut([rest_eyes[eyes][channel][subject] for channel in ("Pz", "O1")], 256)
        for eyes, subject in (("EC", 5), ("EO", 10))
    )
    return {
        "openbci": (cut(openbci[[6, 7]], 250), 250, ALPHA),
        "H06_EC": (h06, 256, ALPHA),
        "H14_EO": (h14, 256, ALPHA),
        "visual-task": (visual_task.get_data(["Pz", "Oz"])[:30], 128, ALPHA),
        "motor-session": (cut(motor_runs[1], 160), 160, ALPHA),
        "ECoG": (cut(ecog, 1000, 2), 1000, (13, 20)),
        "hippocampus": (cut(rat[:45_000], 1000), 1000, (5, 9)),
    }


def arguments(case, epochs, sfreq, band):
    """Fill a table entry's call from a recording."""
    duration = epochs.shape[-1] / sfreq
    times = np.arange(0, epochs.shape[-1], 8) / sfreq - duration / 2
    given = {"sfreq": sfreq, "tmin": times[0], "times": times}
    given |= {"baseline": (-0.6, -0.1), "window": (0.1, 0.6)}
    given = {name: value for name, value in given.items() if name in case.options}
    if "band" in case.options and "broadband" not in case.name:
        given["band"] = band
    if "segment" in case.options:
        given["segment"] = 1
    if "length" in case.options:
        given["length"] = 1.5
    if case.takes("step") and "step" in case.options:
        given["step"] = 1
    if case.kind == SPECTRA:
        spectrum = aperiodic.power_spectrum(epochs, sfreq).mean()
        given |= {"freqs": spectrum.freqs, "power": spectrum.power}
        given |= {"freq_range": (2, 35)} if case.takes("freq_range") else {}
    elif case.kind == MAPS:
        given["power"] = tfbaseline.morlet_power(epochs, sfreq, GRID.freqs, GRID.n_cycles, decim=8)
    elif case.takes("analytic"):
        narrow = freqslide.two_pass_filter(epochs[:2], sfreq, band)
        given["analytic"] = freqslide.analytic_signal(narrow, sfreq)
    elif "coupling" in case.name:
        given["data"] = epochs[:, 0]
    else:
        given |= dict.fromkeys(case.inputs, epochs[:2] if case.kind == SERIES else epochs)
    return given


# ICA has its own tests on these recordings.
SINGLE = [c for c in CASES if c.kind in (SERIES, EPOCHS, SPECTRA, MAPS)]
SINGLE = [c for c in SINGLE if not c.takes("ica_band", "design")]
# What is true of them: spectra bend at their ends, OpenBCI hums, and rest-eyes is low-passed.
BENDS = r"power[^.]* flattens [^']*'s doubt is '(floor|knee)'\."
TRUE = {"openbci": r"A strong line at (59\.9|60).*? low-pass filter\."}
TRUE["visual-task"] = r"The baseline holds an ERP.*'both'\."  # `arguments` moves the event
TRUE |= dict.fromkeys(["H06_EC", "H14_EO"], r"IRASA .* starts near 4[4-7].* smaller factors\.")
# Theta, its flanks and its harmonics cover most of the range.
TRUE["hippocampus"] = r"The background is in doubt .* few bins show its background.*trough\."
NAMES = ["openbci", "H06_EC", "H14_EO", "visual-task", "motor-session", "ECoG", "hippocampus"]


def truthfully(call, name=""):
    """Return what `call` gives, having checked that it warns of nothing but what is so."""
    result, message = told(call)
    if getattr(result, "method", "") == "linear":  # a + b / f is far from most real spectra
        message = re.sub(r"power[^.]* is hardly explained.*'unexplained'\.", "", message)
    assert not re.sub(f"{BENDS}|{TRUE.get(name, BENDS)}", "", message).strip(), call
    return result


@pytest.mark.parametrize("name", NAMES)
def test_every_analysis_answers_without_an_untrue_warning(name, recordings):
    epochs, sfreq, band = recordings[name]
    for case in SINGLE:
        given = arguments(case, epochs, sfreq, band)
        if case.name.endswith("ssd") and epochs.shape[1] == 1:
            with pytest.raises(ValueError, match="at least 2 channels"):
                case.call(**given)
        elif case.name.endswith("time_on_task") and len(epochs) < 10:
            with pytest.raises(ValueError, match="at least 10"):
                case.call(**given)
        else:
            found = leaves(truthfully(partial(case.call, **given), name))
            known = np.isfinite(found[case.answer])
            may_find_none = case.name.startswith("freqslide") and case.takes("freq_range")
            assert known.any() if may_find_none else known.all(), case.name
            numbers = [array for array in found.values() if array.dtype.kind == "f"]
            assert not any(np.isinf(array).any() for array in numbers), case.name


@pytest.mark.parametrize("name", NAMES)
def test_the_rhythm_is_where_scipy_shows_it(name, recordings):
    epochs, sfreq, (low, high) = recordings[name]
    epochs = epochs[:, 0]
    freqs, power = signal.welch(epochs, sfreq, nperseg=sfreq, nfft=8 * sfreq, detrend="linear")
    tops = signal.argrelmax(power.mean(axis=0))[0]
    tops = tops[(freqs[tops] > low) & (freqs[tops] < high)]
    seen = freqs[tops[power.mean(axis=0)[tops].argmax()]]
    debiased = freqslide.debiased_frequency(epochs, sfreq, (low, high))
    assert debiased.frequency == pytest.approx(seen, abs=0.6)
    slide = partial(freqslide.frequency_sliding, epochs, sfreq, (low, high))
    sliding = truthfully(slide, name).mean()
    centre = (low + high) / 2
    assert min(seen, centre) - 0.6 < sliding < max(seen, centre) + 0.6  # pulled to the centre
    spectrum = aperiodic.power_spectrum(epochs, sfreq, segment=2).mean()
    given = spectrum.freqs, spectrum.power, (2, 35)
    fit = truthfully(partial(aperiodic.fit_additive, *given, n_averages=spectrum.n_averages))
    assert (np.abs(fit.peak_frequency - seen) < fit.peak_bandwidth / 2).any()


@pytest.mark.parametrize("case", [case for case in CASES if case.kind == GROUP], ids=str)
def test_every_group_analysis_takes_all_twenty_subjects(case, rest_eyes):
    closed, opened = ([cut(x[:15360], 256)[:, 0] for x in rest_eyes[e]["O1"]] for e in ("EC", "EO"))
    groups = {"group": closed, "group_a": closed, "group_b": opened}
    groups["conditions"] = {"a": closed, "b": opened}
    groups["recordings"] = closed + opened
    groups["design"] = sc.stats.design(np.arange(40) >= 20, subject=np.arange(40) % 20)
    options = {"sfreq": 256, "tmin": -1.5, "segment": 1, "band": ALPHA, "paired": True}
    options |= {"baseline": (-0.8, -0.2), "window": (0.2, 0.8)}
    given = {k: v for k, v in (groups | options).items() if k in case.options | case.inputs}
    if case.name.endswith("time_on_task"):
        given["freq_range"] = (2, 28)  # two of them are low-passed near 30 Hz
    if ".map_" in case.name:
        given |= {"recordings": [x[:, np.newaxis] for x in closed + opened], "adjacency": [[0]]}
        # In 0.6 s at O1, about half of the people show an alpha peak with open eyes too.
        fewest = 9 if case.name.startswith("freqslide") else 10
        assert told(lambda: case.call(**given))[0].n_subjects.min() >= fewest
        return
    if case.name.startswith("tfbaseline.check"):  # an artefact is worth 22 dB in one subject
        with pytest.warns(sc.SpectralWarning, match="Far from all others"):
            result = case.call(**given)
    else:
        result = case.call(**given)
    answer = leaves(result)[case.answer]
    assert len(answer) == 20
    assert np.isfinite(answer).mean() >= 0.5
    if isinstance(result, sc.stats.ConfoundReport):  # opening the eyes suppresses alpha
        level = result.contrasts.get("amplitude") or result.contrasts["baseline"]
        assert level.confidence_interval[1] < 0


@pytest.mark.parametrize(
    "case", [c for c in CASES if c.takes("power") and c.takes("design")], ids=str
)
def test_the_resting_checks_take_all_twenty_subjects(case, rest_eyes):
    series = [x[:15360] for eyes in ("EC", "EO") for x in rest_eyes[eyes]["O1"]]
    spectrum = aperiodic.power_spectrum(cut(series, 256), 256).mean()
    given = {"freqs": spectrum.freqs, "power": spectrum.power, "freq_range": (2, 28)}
    given["design"] = sc.stats.design(np.arange(40) >= 20, subject=np.arange(40) % 20)
    if ".map_" in case.name:
        given |= {"power": spectrum.power[:, np.newaxis], "adjacency": [[0]]}
    result = case.call(**given, n_averages=20)
    if "compare" in case.name:
        assert result.to_table()["n_subjects"][0] == 20
        return
    effect = result.corrected_estimate if ".map_" in case.name else result.corrected.estimate
    assert effect < 0 if case.takes("band") else abs(effect) < 0.5  # open eyes suppress alpha


def test_the_zeros_that_end_each_motor_run_are_pointed_out(motor_runs):
    for number, run in enumerate(motor_runs, start=1):
        n_zeros = (run[::-1] != 0).argmax()
        assert (n_zeros == 0) == (number == 2)
        if n_zeros:
            with pytest.warns(sc.SpectralWarning, match=f"one value for {n_zeros} samples"):
                freqslide.frequency_sliding(run, 160, ALPHA)
        cropped = freqslide.frequency_sliding(run[: run.size - n_zeros], 160, ALPHA)
        assert 8 < cropped[-160:].mean() < 13


def test_all_forty_resting_recordings_agree_between_two_estimators(rest_eyes):
    series = [x[:15360] for eyes in ("EC", "EO") for x in rest_eyes[eyes]["Pz"]]
    epochs = cut(series, 256)
    debiased = freqslide.debiased_frequency(epochs, 256, ALPHA)
    spectrum = aperiodic.power_spectrum(epochs, 256).mean()
    highest = freqslide.peak_frequency(spectrum.freqs, spectrum.power, ALPHA)
    assert debiased.has_rhythm[:20].sum() >= 17
    assert np.nanmedian(np.abs(debiased.frequency - highest)) < 1 / 3  # one bin


@pytest.mark.parametrize("name", ["", "_2", "_lfp", "group"])
def test_the_fits_agree_on_stored_spectra(name, data_dir):
    stems = (
        ("group_freqs", "group_powers") if name == "group" else (f"freqs{name}", f"spectrum{name}")
    )
    freqs, power = (np.load(data_dir / "spectra" / f"{stem}.npy") for stem in stems)
    given = {"freqs": freqs, "power": power, "freq_range": (3, 40)}
    fits = {
        case.name.partition("_")[2]: truthfully(partial(case.call, **given))
        for case in CASES
        if case.name.startswith("aperiodic.fit_")
    }
    for method, fit in fits.items():
        assert 0.5 < np.median(fit.background / fit.power) < 2.5, method
    for method in ("additive", "censored"):
        assert np.median(np.abs(fits[method].exponent - fits["fooof"].exponent)) < 0.25, method
