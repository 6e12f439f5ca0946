"""What must not become an effect, and what a report must keep."""

import html
import re

import numpy as np
import pytest

import spectral_confounds as sc

from . import inputs
from .case import GROUP, SPECTRA, in_second_subject, one_warning, told
from .inputs import N_TIMES, SFREQ, TMIN, bell
from .table import over

TIMES = TMIN + np.arange(N_TIMES) / SFREQ
N_PAIRS = 8
PAIRS = sc.stats.design(np.repeat(["a", "b"], N_PAIRS), subject=np.tile(range(N_PAIRS), 2))


def study(case, make):
    """Return the arguments for eight pairs; ``make(second, rng)`` gives a recording."""
    rng = np.random.default_rng(0)
    a, b = ([make(second, rng) for _ in range(N_PAIRS)] for second in (False, True))
    if case.takes("group_a"):
        return {"group_a": a, "group_b": b, "paired": True}
    return {"design": PAIRS, "recordings" if case.kind == GROUP else "power": a + b}


def shape_of(case, n_trials):
    recording = next(iter(case.inputs.values()))[0]
    return (n_trials, *recording.shape[1:])


def rhythms(shape, rng, *peaks):
    noise = sc.simulate.colored_noise(shape, SFREQ, 1, rng=rng)
    waves = (
        sc.simulate.sines(shape, SFREQ, hz, amplitude=size, frequency_sd=0.3, rng=rng)
        for hz, size in peaks
    )
    return noise / noise.std() + sum(waves)


def verdicts(result):
    return set(np.ravel(result.verdicts if hasattr(result, "verdicts") else result.verdict))


@over(32)
def test_a_rhythm_is_followed_out_of_the_band_and_not_swapped(case):
    def make(second, rng):
        return rhythms(shape_of(case, 20), rng, (12.8 if second else 11.5, 1.2), (9, 0.4))

    result = told(lambda: case.call(**study(case, make)))[0]
    found = getattr(result, "corrected_estimate", None)
    found = result.corrected.estimate if found is None else found
    assert verdicts(result) == {"inconclusive"} or found == pytest.approx(1.3, abs=0.15)


def judges(case):
    return case.takes("design", "group_a")


@over(33, where=lambda case: case.kind == GROUP and judges(case))
def test_two_bad_trials_are_named_and_carry_no_verdict(case):
    def make(second, rng):
        epochs = rhythms(shape_of(case, 30), rng, (10, 1))
        if second:
            burst = np.exp(-0.5 * ((TIMES - 0.4) / 0.4) ** 2) * np.sin(2 * np.pi * 9 * TIMES)
            epochs[:2] += 15 * burst * np.reshape([1, -1], (2,) + (1,) * (epochs.ndim - 1))
        return epochs

    result = told(lambda: case.call(**study(case, make)))[0]
    assert not verdicts(result) & {"robust", "masked"}
    assert "have far more power" in " ".join(result.notes)


@over(33, where=lambda case: not judges(case))
def test_a_subject_in_another_unit_is_named(case):
    mixed = in_second_subject(case, lambda epochs: 1e-3 * epochs)
    one_warning(lambda: case.call(**mixed), r"\[1\] is about 0.001 times that of the others")


@over(33, where=judges)
def test_a_recording_in_another_unit_is_named_and_carries_no_verdict(case):
    def make(_, rng):
        if case.kind == GROUP:
            return rhythms(shape_of(case, 12), rng, (10, 1))
        mean = np.maximum(inputs.FREQS, 1) ** -1.5 + 0.2 * bell(10, 1)
        return mean * rng.gamma(30, 1 / 30, case.inputs["power"].shape[1:])

    given = study(case, make)
    group = next(value for value in given.values() if isinstance(value, list))
    group[1] = group[1] * (1e6 if case.kind == GROUP else 1e12)
    result = told(lambda: case.call(**given))[0]
    assert not verdicts(result) & {"robust", "masked"}
    assert re.search(r"(\[1\]|recording 1) is about 1e\+06 times", " ".join(result.notes))


@over(40)
def test_earlier_erps_are_named_and_can_be_removed(case):
    erps = sum(np.exp(-0.5 * ((TIMES - 0.6 * k - 0.3) / 0.06) ** 2) for k in range(-4, 4))
    rng = np.random.default_rng(0)

    def steady(values):
        noise = sc.simulate.colored_noise((150, *values.shape[1:]), SFREQ, 1, rng=rng)
        return noise / noise.std() + erps

    given = case.changed(steady)
    assert "remove_erp='both'" in told(lambda: case.call(**given))[1]
    assert abs(case.run(**given, remove_erp="both")[case.answer].mean()) < 0.1


@over(45)
def test_a_warning_stays_with_the_report_however_it_is_shown(case, tmp_path):
    if case.kind == SPECTRA:
        given = {"power": case.inputs["power"] * 10 ** (-3 * bell(30, 1)), "freq_range": (2, 40)}
        phrase = "as a notch filter leaves"
    else:
        given = in_second_subject(case, lambda x: np.where(np.abs(TIMES - 1.5) < 0.3, 0.0, x))
        phrase = "holds one value for 77 samples"
    result, message = told(lambda: case.call(**given))
    result.save(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for text in (message, " ".join(result.notes), str(result), result._repr_html_(), page):
        assert phrase in " ".join(html.unescape(text).split())
    for code_page in ("cp1250", "cp1251", "cp1252", "cp932", "cp936", "cp949", "cp950"):
        str(result).encode(code_page)
