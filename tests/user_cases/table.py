"""One entry for each public function: a small valid call, and its exemptions with reasons."""

import dataclasses
from collections import defaultdict

import numpy as np
import pytest

import spectral_confounds as sc

from . import inputs
from .case import (
    EPOCHS,
    GROUP,
    MAPS,
    OBSERVATIONS,
    PICTURE,
    SERIES,
    SETTINGS,
    SPECTRA,
    Case,
    applies,
)
from .inputs import BAND, FREQS, GRID, SFREQ, TIMES, TMIN

RATE = {"sfreq": SFREQ}
ALPHA = {"sfreq": SFREQ, "band": BAND}
SEGMENTS = {"sfreq": SFREQ, "segment": 2}
EVENT = {"sfreq": SFREQ, "tmin": TMIN}
BASELINE, WINDOW = (-1.25, -0.25), (0.25, 1.25)
SHAPE = {"shape": (4, 256)}
ORDER = np.linspace(-1, 1, 14)
DESIGN = {"n_subjects": 3, "n_trials": 4, "sfreq": 100, "duration": 3, "latency": 1.8}
POSITIONS = sc.simulate.session(2, n_channels=14, duration=0.1, rng=0).positions

_SPECTRA = r"(.*\.)?(power|background|model|peak_power|peak_power_stderr|shift|erp_power)"
FIT_UNITS = {_SPECTRA: 1, "offset": "log 1"}
EVENT_UNITS = {_SPECTRA: 2, r".*(pre|post|post_minus_erp)\.offset": "log 2"}
EFFECT = r"\.(estimate|confidence_interval\..|values|a|b)"
TARGET, VALUES = r"corrected|parts\.rhythm|by_assumption\.\w+", r"\.(a|b|values)"
FOOOF = 1e-3
PERIODS = ALPHA | {"tmin": TMIN, "baseline": BASELINE, "window": WINDOW}
POWER_UNITS = {
    rf"spectra|backgrounds|contrasts\.(subtraction|narrowband){EFFECT}": 2,
    r"contrasts\.baseline\.(a|b|values)": "log 20",
}
A_MAP = {"design": sc.stats.design([1.0, 2, 4, 3, 5]), "adjacency": np.eye(3, k=1)}


def series():
    return {"data": inputs.epochs()[0]}


def epochs(n_trials=12):
    return lambda: {"epochs": inputs.epochs(n_trials)}


def group(name="group", **options):
    return lambda: {name: inputs.group(**options)}


def two_groups():
    return {"group_a": inputs.group(), "group_b": inputs.group(5, frequency=10.5)}


def scalps():
    return {"recordings": [inputs.epochs(10, 1 + k) for k in range(5)]}


def maps():
    return {"power": inputs.maps()}


def observed(*names, shape=(3,)):
    return lambda: {name: inputs.observations(*shape, seed=k) for k, name in enumerate(names)}


def fit(name, units=FIT_UNITS, options=(), **rest):
    options = {"freqs": FREQS, "freq_range": (2, 40), **dict(options)}
    data = lambda: {"power": inputs.spectra()}  # noqa: E731
    return Case(f"aperiodic.fit_{name}", SPECTRA, data, options, "exponent", units, **rest)


def resting(name, n_subjects=4, **options):
    def data():
        return {"power": inputs.spectra(2 * n_subjects)}

    design = sc.stats.design(["a", "b"] * n_subjects, subject=np.arange(2 * n_subjects) // 2)
    in_decibels = (
        {rf"({TARGET}|observed|contrasts\.background){VALUES}": "log 10"} if "band" in name else {}
    )
    units = {"spectra": 1, **in_decibels}
    exempt = dict.fromkeys([(17, "loop"), "memory"], "its spectra are the rows of one design")
    if "exponent" in name:
        exempt[30] = "it shows the usual fit as it is, and a floor is one of its parts"
    return Case(
        f"aperiodic.{name}", SPECTRA, data, {"freqs": FREQS, "design": design, **options},
        "observed.a", units, tolerance=1e-6, exempt=exempt,
    )  # fmt: skip


def comparison():
    check = resting("compare_spectra", 6, n_resamples=99)
    units = {r"contrasts\.offset\.(a|b|values)|values\.offset": "log 1"}
    units[r"contrasts\..* power.*\.(a|b|values)|values\..* power.*"] = "log 10"
    exempt = check.exempt | BY_CLUSTER_EFFECT
    exempt[30] = "a floor that all recordings share is a part of the background that it compares"
    exempt[44] = "its positions go through the checks of map_band_power"
    return dataclasses.replace(check, answer="contrasts.exponent.a", units=units, exempt=exempt)


def resting_map(name, **options):
    def data():
        return {"power": inputs.spectra(15).reshape(5, inputs.N_CHANNELS, -1)}

    check = resting(name, **A_MAP, **options)
    exempt = check.exempt | BY_CLUSTER_EFFECT
    return dataclasses.replace(
        check, data=data, answer="observed_estimate", units={}, exempt=exempt
    )


def settings(name, answer="", exempt=(), **options):
    return Case(name, SETTINGS, options=options, answer=answer, exempt=dict(exempt))


def analytic():
    narrow = sc.freqslide.two_pass_filter(**series(), **ALPHA)
    return {"analytic": np.round(sc.freqslide.analytic_signal(narrow, SFREQ))}


def components():
    return {"components": 3 * [BY_NAME["freqslide.drift.alpha_components"].result]}


# Reasons that several functions share.
A_STEP = {3: "a later step of sliding, which takes what the filter has passed"}
MIXES = dict.fromkeys([(4, "channels"), (17, "loop")], "it mixes the channels into components")
FLATTENS = dict.fromkeys(
    [11, 12, 28, 31], "it flattens whatever the spectrum is, as published, and reports no exponent"
)
WHOLE_EPOCHS = {21: "its wavelets need the baseline and the response in one unbroken epoch"}
UNTAPERED = {(20, "edge zone"): "untapered windows have no edge zone"}
ONE_SERIES = dict.fromkeys([(4, "channels"), 17], "it takes one channel, in trials")
LEFT_OUT = {(6, "band above"): "this band is left out of a fit, so it may reach anywhere"}
BY_TREND_TEST = "its p-values are those of stats.trend_test or stats.cluster_test"
IRASA = "it reads a wider range than it fits, and averages no maps: see test_irasa.py"
AVERAGES = {37: "it only averages the trials, and gives no error or p-value"}
BY_CLUSTER_EFFECT = {26: "its p-values are those of stats.cluster_effect"}
ANY_AXIS = "it draws the axis that it is given"


# fmt: off
CASES = [
    Case("freqslide.frequency_sliding", SERIES, series, ALPHA),
    Case("freqslide.two_pass_filter", SERIES, series, ALPHA, units={"": 1}),
    Case("freqslide.instantaneous_power", SERIES, series, ALPHA, units={"": 2}),
    Case("freqslide.analytic_signal", SERIES, series, RATE, units={"": 1}, exempt=A_STEP),
    Case("freqslide.phase_derivative", SERIES, analytic, RATE,
         exempt=A_STEP | {(4, "gap"): "the filter before it has warned, and smoothed the gap",
                          35: "it takes the array that analytic_signal returns"}),
    Case("freqslide.median_of_medians", SERIES, series, RATE, units={"": 1}, exempt=A_STEP | {
        (4, "flat"): "a steady frequency is good input",
        (4, "gap"): "a steady frequency is good input"}),
    Case("freqslide.debiased_frequency", EPOCHS, epochs(), ALPHA, "frequency", {"power": 2}),
    Case("freqslide.debiased_sliding", EPOCHS, epochs(), ALPHA | {"segment": 2, "step": 2},
         "frequency", {"power": 2}),
    Case("freqslide.peak_test", EPOCHS, epochs(), ALPHA, "height"),
    Case("freqslide.individual_band", EPOCHS, epochs(), ALPHA),
    Case("freqslide.ssd", EPOCHS, epochs(), ALPHA, "snr",
         exempt=MIXES | AVERAGES | {17: MIXES[17, "loop"]}),
    Case("freqslide.peak_frequency", SPECTRA, lambda: {"power": inputs.spectra()},
         {"freqs": FREQS, "band": BAND, "method": "gravity"},
         exempt={(9, "zero"): "it takes no logarithm, so a zero does no harm"}),
    Case("freqslide.check_confounds", GROUP, two_groups,
         ALPHA | {"paired": False, "tmin": TMIN, "window": (-0.5, 0.5)}, "observed.a",
         {"spectra": 2, r"contrasts\.(amplitude|background)\.(a|b|values)": "log 20"}, slow=True),
    Case("freqslide.check_effect", GROUP, group("recordings"),
         ALPHA | {"design": sc.stats.design([1.0, 2, 4, 3]), "tmin": TMIN, "window": (-0.5, 0.5)},
         "observed.a", {"spectra": 2, r"contrasts\.(amplitude|background)\.(a|b|values)": "log 20"},
         slow=True),
    Case("freqslide.map_effect", GROUP, scalps,
         ALPHA | A_MAP | {"tmin": TMIN, "window": (-0.5, 0.5)}, "observed_estimate", slow=True,
         exempt=BY_CLUSTER_EFFECT),
    settings("freqslide.plateau_filter", **ALPHA),
    settings("freqslide.filter_response", "gain", **ALPHA),
    settings("freqslide.edge_mask", n_times=512, **ALPHA),
    settings("freqslide.bias_map", "estimate", exponents=[1, 2], amplitudes=[1, 5], n_trials=4),

    Case("freqslide.drift.time_on_task", EPOCHS, epochs(25),
         ALPHA | {"n_resamples": 99}, "frequency.rho", {r"power\.(slope|values)": 2},
         slow=True),
    Case("freqslide.drift.group_time_on_task", GROUP, group(),
         ALPHA | {"n_resamples": 99}, "frequency.values", exempt={26: BY_TREND_TEST}),
    Case("freqslide.drift.split_halves", GROUP, group(), ALPHA, "frequency",
         {f"power|spectra|band_power|power_change{EFFECT}": 2},
         exempt={37: "its tests count subjects, and not trials"}),
    Case("freqslide.drift.frequency_power_relation", GROUP, group(), ALPHA, "within_low.values"),
    Case("freqslide.drift.alpha_components", EPOCHS,
         lambda: {"epochs": inputs.whole(inputs.session().data)},
         ALPHA | {"positions": inputs.session().positions, "n_components": 2, "n_resamples": 99},
         "peak_frequency", {r"power|trends\.power\.(slope|values)": 2}, tolerance=1e-3,
         slow=True, exempt=MIXES | {26: BY_TREND_TEST, 23: "its power is that of time_on_task",
                                    "memory": "positions for so many channels would not fit"}),
    Case("freqslide.drift.compare_components", SETTINGS, components, {"n_resamples": 100},
         exempt={26: "it resamples for intervals, not for p-values"}),

    Case("tfbaseline.morlet_power", EPOCHS, epochs(),
         RATE | {"freqs": GRID.freqs, "n_cycles": GRID.n_cycles}, units={"": 2}, exempt=AVERAGES),
    Case("tfbaseline.hann_power", EPOCHS, epochs(), RATE | {"freqs": GRID.freqs}, "power",
         {"power": 2}, exempt=AVERAGES),
    Case("tfbaseline.broadband_power", EPOCHS, epochs(),
         EVENT | {"band": (20, 40), "n_bands": 2, "baseline": BASELINE},
         exempt=WHOLE_EPOCHS | AVERAGES),
    Case("tfbaseline.apply_baseline", MAPS, maps,
         {"times": TIMES, "baseline": BASELINE, "mode": "db"}),
    Case("tfbaseline.aperiodic_baseline", MAPS, maps,
         {"freqs": GRID.freqs, "times": TIMES, "baseline": BASELINE}, "exponent_change",
         {"oscillatory|broadband": 1}),
    Case("tfbaseline.peak_window", MAPS, maps,
         {"freqs": GRID.freqs, "times": TIMES, "band": BAND, "window": WINDOW}, "power",
         {"power": 1}, exempt={
             19: "it measures maps that are corrected in any way",
             (6, "band above"): "it searches the part of the band that the map holds"}),
    Case("tfbaseline.check_confounds", GROUP, two_groups, PERIODS | {"paired": False},
         "observed.a", POWER_UNITS, tolerance=1e-6, exempt=WHOLE_EPOCHS),
    Case("tfbaseline.check_effect", GROUP,
         lambda: {"recordings": inputs.group() + inputs.group(5, frequency=10.5)},
         PERIODS | {"design": sc.stats.design(4 * ["a"] + 4 * ["b"])}, "observed.a", POWER_UNITS,
         tolerance=1e-6, exempt=WHOLE_EPOCHS, slow=True),
    Case("tfbaseline.map_effect", GROUP, scalps,
         EVENT | A_MAP | {"baseline": BASELINE, "window": WINDOW, "step": 0.125}
         | {"freqs": GRID.freqs},
         "observed_estimate", tolerance=1e-6, exempt=WHOLE_EPOCHS | BY_CLUSTER_EFFECT, slow=True),
    settings("tfbaseline.morlet_grid", "edge"),
    settings("tfbaseline.edge_zone", freqs=GRID.freqs, n_cycles=5),
    settings("tfbaseline.group_study", "estimate", design=sc.simulate.burst_design(**DESIGN),
             noise_levels=[3, 6], n_runs=2, freqs=np.array([4.0, 5, 6]), n_cycles=3,
             n_resamples=20, exempt={26: "its p-values come from t-tests"}),

    Case("aperiodic.power_spectrum", SERIES, series, RATE, "power", {"power": 2}),
    Case("aperiodic.spectrogram", SERIES, series, RATE | {"length": 3.5, "step": 0.5}, "power",
         {"power": 2}),
    Case("aperiodic.irasa", SERIES, series, RATE | {"freq_range": (2, 25)}, "exponent",
         {_SPECTRA: 2, "offset": "log 2"}, exempt=dict.fromkeys([11, 12, 13, 24], IRASA)),
    Case("aperiodic.demodulate", SERIES, series, RATE, exempt=FLATTENS),
    Case("aperiodic.demodulation_steps", SERIES, series, RATE, "flattened",
         {"amplitude|fitted_amplitude": 1}, exempt=FLATTENS),
    Case("aperiodic.band_power", SPECTRA, lambda: {"power": inputs.spectra()},
         {"freqs": FREQS, "band": BAND}, "rhythm", {"total|background|rhythm": 1}, tolerance=1e-6),
    resting("check_band_power", band=BAND),
    comparison(),
    resting("check_exponent", freq_range=(2, 40), fit=sc.aperiodic.fit_censored),
    resting_map("map_band_power", band=BAND),
    resting_map("map_exponent", freq_range=(2, 40), fit=sc.aperiodic.fit_censored),
    fit("additive"),
    fit("censored", exempt=LEFT_OUT),
    fit("fooof", options={"max_n_peaks": 2, "min_peak_height": 0.3}, tolerance=FOOOF,
        exempt={14: "FOOOF thresholds heights and is no test for a rhythm; fit_additive is"}),
    fit("linear", FIT_UNITS | {"coefficients": 1}),
    fit("polynomial", FIT_UNITS | {"coefficients": "log 1 first"},
        exempt={30: "its background bends to follow a floor"}),
    fit("robust", tolerance=1e-7),
    Case("aperiodic.event_related_change", EPOCHS, epochs(), EVENT, "exponent_change",
         EVENT_UNITS, tolerance=FOOOF, exempt=UNTAPERED, slow=True),
    Case("aperiodic.event_related_group", GROUP, group(),
         EVENT | {"fit": sc.aperiodic.fit_censored}, "exponent.values",
         EVENT_UNITS | {"residuals": 2, r"models\.(sum_of_squares|mean_square)": 4},
         exempt=UNTAPERED | LEFT_OUT),
    Case("aperiodic.event_related_contrast", GROUP,
         lambda: {"conditions": {"a": inputs.group(), "b": inputs.group(5)}},
         EVENT | {"fit": sc.aperiodic.fit_censored, "n_draws": 5}, "exponent.b.values",
         EVENT_UNITS, exempt=UNTAPERED),
    Case("aperiodic.segment_coupling", SERIES, lambda: {"data": inputs.epochs()[:, 0]}, SEGMENTS,
         "tau", {"level|power": 2}, exempt=ONE_SERIES),
    Case("aperiodic.coupling", GROUP, group(), SEGMENTS, "tau"),
    Case("aperiodic.coupling_models", GROUP, group(), SEGMENTS, "observed.tau",
         {"weights": 0.5}, slow=True),
    Case("aperiodic.model_table", OBSERVATIONS,
         lambda: {"sums_of_squares": np.array([30_000.0, 20_000, 5000])}, {"n_subjects": 20},
         "statistic", {"sum_of_squares|mean_square": 1},
         exempt=dict.fromkeys([4, 17, "memory"], "it takes three sums, not series")),

    settings("simulate.colored_noise", **SHAPE, **RATE, exponent=2),
    settings("simulate.allpole_noise", **SHAPE, exponent=2),
    settings("simulate.sines", **SHAPE, **RATE, frequency=10),
    settings("simulate.chirp", n_times=256, **RATE, sweep=(8, 12)),
    settings("simulate.bursts", **SHAPE, **RATE, frequency=10, latency=1),
    settings("simulate.alpha_trials", "data", n_trials=4, exponent=2, amplitude=1),
    settings("simulate.plant", epochs=np.sin(np.arange(2048.0)).reshape(4, 512), **EVENT, band=BAND,
             shift=1, noise=0.1, window=WINDOW,
             exempt={8: "it changes the epochs that it is given, and makes none at a new rate"}),
    settings("simulate.erp_epochs", "data", n_trials=4),
    settings("simulate.coupled_epochs", n_trials=4, **RATE, yoked=True),
    settings("simulate.session", "data", n_trials=4, n_channels=1),
    settings("simulate.burst_design", "times", **DESIGN),

    Case("stats.cluster_test", OBSERVATIONS, observed("a"), {"n_resamples": 99}, "statistic",
         exempt=dict.fromkeys([(4, "channels"), (17, "loop")], "clusters join the series")),
    settings("stats.design", "subject", effect=["a", "b"] * 4, subject=np.arange(8) // 2),
    Case("stats.omnibus", OBSERVATIONS, observed("values"), {"effect": np.arange(ORDER.size) % 4},
         "statistic", {"means|differences": 1},
         exempt={4: "a NaN leaves out its subject, not the series; see test_planned"}),
    Case("stats.cluster_effect", OBSERVATIONS, observed("maps"),
         {"design": sc.stats.design(ORDER), "n_resamples": 99}, "statistic",
         exempt=dict.fromkeys([(4, "channels"), (17, "loop")], "clusters join the series") | {
             4: "a NaN leaves out its subject there, not the point; see test_cluster_effect",
             26: "it counts relabellings as cluster_test does; see test_cluster_effect"}),
    Case("stats.sign_flip_test", OBSERVATIONS, observed("a"), {"n_resamples": 99}, "pvalue",
         {"statistic": 1}, exempt={(4, "flat"): "equal differences are ties, which count"}),
    Case("stats.trend_test", OBSERVATIONS, observed("values"), {"n_resamples": 99}, "rho",
         {"slope|values": 1}),
    Case("stats.partial_correlation", OBSERVATIONS, observed("x"), {"y": np.cos(5 * ORDER)},
         "estimate"),
    Case("stats.polynomial_trend", OBSERVATIONS, observed("y"), {"x": ORDER}, "estimate",
         {"estimate|stderr|confidence_interval": 1}),
    Case("stats.two_lines_test", OBSERVATIONS, observed("y"), {"x": ORDER}, "shape_pvalue",
         {"slope|intercept|stderr": 1}),
    Case("stats.t2circ_test", OBSERVATIONS, observed("x", "y"), answer="pvalue"),
    Case("stats.rayleigh_test", OBSERVATIONS,
         lambda: {"angles": np.round(inputs.observations(3) / 15_000)}, answer="pvalue",
         exempt={1: "angles are in radians, always", (4, "flat"): "equal angles are good input"}),

    Case("plot.spectrum", PICTURE, lambda: {"power": inputs.spectra()}, {"freqs": FREQS},
         "lines.1", {".*": 1}),
    Case("plot.time_course", PICTURE, lambda: {"values": inputs.maps()[:, 0]}, {"times": TIMES},
         "lines.0", {".*": 1}, exempt={6: ANY_AXIS}),
    Case("plot.time_frequency", PICTURE, lambda: {"power": inputs.maps()[0]},
         {"freqs": GRID.freqs, "times": TIMES}, "colors.0", {".*": 1},
         exempt={(6, "times"): ANY_AXIS}),
    Case("plot.bias_map", PICTURE, lambda: {"frequency": np.arange(6.0, 14).reshape(4, 2)},
         {"exponents": [0, 1, 2, 3], "amplitudes": [1, 5], "truth": 10}, "colors.0", {".*": 1}),
    Case("plot.scalp_map", PICTURE, observed("values", shape=()), {"positions": POSITIONS},
         "colors.0", {"colors.*": 1}, tolerance=1e-6,
         exempt={(5, "transposed"): "its values have one axis"}),
]
# fmt: on
BY_NAME = {case.name: case for case in CASES}


TESTED = defaultdict(set)  # the names of the functions that each row's tests run over


def over(row, part=None, where=lambda case: True, each=None):
    """Run a test over the functions to which a row applies, and over `each` of a case's items.

    `where` splits a row between tests by kind of input. A test checks that no function is lost
    in the split.
    """
    cases = [case for case in CASES if applies(row, case, part) and where(case)]
    if each is None:
        TESTED[row] |= {case.name for case in cases}
        return pytest.mark.parametrize("case", cases, ids=[case.name for case in cases])
    pairs = [(case, item) for case in cases for item in each(case) if applies(row, case, item)]
    TESTED[row] |= {case.name for case, _ in pairs}
    return pytest.mark.parametrize(("case", "item"), pairs, ids=[f"{c.name}-{i}" for c, i in pairs])
