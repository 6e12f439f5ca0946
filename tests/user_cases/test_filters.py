"""What the recording did to a spectrum, and what it did not."""

import re

import numpy as np
import pytest

import spectral_confounds as sc

from . import inputs
from .case import MAPS, RECORDINGS, SPECTRA, told
from .inputs import FREQS, N_TIMES, SFREQ, bell
from .results import assert_same
from .table import over
from .test_spectra import marked, steepening, wide

A_FILTER = "filter|roll-off|dip of"


def high_pass(freqs, cutoff):
    """The gain in amplitude of a fourth-order Butterworth filter, run both ways."""
    return freqs**8 / (freqs**8 + cutoff**8)


def answer(case, found):
    """Of ICA's components only the first holds the rhythm."""
    return found[case.answer][:1] if case.takes("ica_band") else found[case.answer]


def shaped(case, mean, freqs=FREQS):
    """Return spectra like the case's own, scattered about `mean` as 60 averages leave them."""
    shape = (*case.inputs["power"].shape[:-1], freqs.size)
    return {"freqs": freqs, "power": mean * np.random.default_rng(0).gamma(60, 1 / 60, shape)}


@over(28)
def test_a_range_that_starts_in_a_high_pass_names_that_filter(case):
    if case.kind == SPECTRA:
        given = {"power": case.inputs["power"] * high_pass(FREQS, 4) ** 2, "freq_range": (2, 40)}
    elif case.kind == MAPS:
        given = steepening(lambda freqs: high_pass(freqs, 6) ** 2)[0]
    else:
        given = wide(case, (2, 25 if case.takes("factors") else 40))
        given |= marked(case, lambda x: inputs.filtered(x, lambda freqs: high_pass(freqs, 4)))
    message = told(lambda: case.call(**given))[1]
    assert "high-pass" in message
    assert not re.search("notch|low-pass", message)


@over(29, each=lambda case: ["steep", "on a peak"] if case.kind == SPECTRA else ["steep"])
def test_no_filter_is_reported_where_there_is_none(case, item):
    if case.kind == MAPS:
        given = steepening(lambda freqs: freqs**-2.5)[0]
    elif case.kind == SPECTRA:
        exponent = 4 if item == "steep" else 1.5
        given = shaped(case, np.maximum(FREQS, 0.5) ** -exponent * (1 + 15 * bell(10.5, 0.7)))
        if item == "on a peak":
            given |= {"freq_range": (10, 40)} | ({"band": (16, 24)} if case.takes("band") else {})
    else:  # 1/f^3.5, still with its alpha
        given = case.changed(lambda x: inputs.filtered(x, lambda freqs: 1 / np.maximum(freqs, 1)))
    found, message = told(lambda: case.run(**given))
    assert not re.search(A_FILTER, message), message
    assert np.isfinite(answer(case, found)).all()


@over(30)
def test_a_noise_floor_gives_the_right_answer_or_is_named(case):
    freqs = np.arange(1, 250, 0.5)
    mean = freqs**-2 + 0.1 * bell(10, 1, freqs)
    span = {"freq_range": (3, 240)}
    found, message = told(lambda: case.run(**shaped(case, mean + 3e-4, freqs), **span))
    if "floor" not in message:
        expected = told(lambda: case.run(**shaped(case, mean, freqs), **span))[0]
        np.testing.assert_allclose(found[case.answer], expected[case.answer], rtol=0.1)
    if case.takes("floor"):
        fit = case.call(**shaped(case, mean + 3e-4, freqs), **span, floor=True, n_averages=60)
        np.testing.assert_allclose(fit.exponent, 2, atol=0.1)


@over(31, where=lambda case: case.kind == SPECTRA)
def test_a_line_outside_the_range_moves_no_fit(case):
    power = case.inputs["power"] + 1e7 * bell(60, 0.3)
    found = case.run(power=power)
    assert_same(*({"": each[case.answer]} for each in (found, case.reference)), 1e-3)


# Standard errors of what is near zero here: Kendall's tau of 20 segments, Spearman's rho of 25
# trials, and slopes as they scatter between these subjects.
ERRORS = dict.fromkeys(["segment_coupling", "coupling", "coupling_models"], 0.16)
ERRORS |= {"time_on_task": 0.2, "group_time_on_task": 0.02, "frequency_power_relation": 0.15}


@over(31, where=lambda case: case.kind in RECORDINGS)
def test_strong_hum_moves_no_result_or_is_named(case):
    rng = np.random.default_rng(0)

    def hum(values):  # between two bins, where it leaks most
        shape = (*values.shape[:-1], N_TIMES)
        return values + sc.simulate.sines(shape, SFREQ, 59.6, amplitude=5 * values.std(), rng=rng)

    found, message = told(lambda: case.run(**case.changed(hum)))
    if not re.search(r"line at (59|60)|mains", message):
        found, expected = (answer(case, each) for each in (found, case.reference))
        if found.ndim and found.shape[-1] >= 100:  # time courses, whose edge zones take the hum
            found, expected = (
                x[..., x.shape[-1] // 4 : -x.shape[-1] // 4] for x in (found, expected)
            )
        error = ERRORS.get(case.function.__name__, 0)
        assert found == pytest.approx(expected, abs=max(0.05 * np.abs(expected).max(), error))
