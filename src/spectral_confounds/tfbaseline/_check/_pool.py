"""From measured recordings to a report."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._core import IntArray, Pair, within
from ...stats._verdict import (
    ACCOUNTED,
    FEWEST_SUBJECTS,
    About,
    ConfoundReport,
    Design,
    Measure,
    Measures,
    judge,
)
from ._correct import Split, split_power
from ._measures import power_measures
from ._meter import PowerMeter, Recording
from ._power import Power, Wavelets
from ._profile import blind_side
from ._range import clear_of, group_filters, require_room, unfiltered
from ._rivals import LEAST_LOCKED, RIVALS
from ._text import closing_notes, procedure


def common_wavelets(
    meter: PowerMeter, recordings: Sequence[Recording], exclude: Sequence[Pair], chosen: bool
) -> Wavelets:
    """Keep the wavelets that fit every epoch and, unless the range was `chosen`, the filters."""
    freqs, cycles = meter.freqs, meter.cycles
    kept = np.all([recording.fits for recording in recordings], axis=0)
    axis, filters = group_filters([r.spectrum for r in recordings if r.spectrum is not None])
    included = np.ones(freqs.size, dtype=bool)
    for band in exclude:
        included[within(freqs, *band)] = False
    if chosen:
        seen = np.zeros(axis.size, dtype=bool)
        seen[within(axis, *freqs[kept][[0, -1]])] = True
        for band in exclude:
            seen[within(axis, *band)] = False
        filters.warn(axis[seen])
    else:
        kept &= unfiltered(filters, freqs, cycles, meter.band)
        included &= clear_of(filters.notches, freqs, cycles)
    require_room(freqs[kept], included[kept], meter.band)
    before, after = np.mean([np.ptp(np.array(r.periods), axis=1) for r in recordings], axis=0)
    return Wavelets(freqs[kept], cycles[kept], included[kept], meter.band, (before, after))


def require_subjects(recordings: Sequence[Recording], design: Design) -> None:
    """Refuse a study of which too little could be measured."""
    if design.rows([recording.spectrum is not None for recording in recordings]).flaw:
        raise ValueError(
            f"Fewer than {FEWEST_SUBJECTS} subjects a group are free of flat and non-finite "
            "trials. Drop those trials first."
        )


def pool(
    meter: PowerMeter,
    recordings: Sequence[Recording],
    wavelets: Wavelets,
    design: Design,
    alpha: float,
    smallest_effect: float | None,
) -> Measures:
    """Lay the recordings end to end, and measure them."""
    kept = np.isin(meter.freqs, wavelets.freqs)
    power = Power.join([r.power for r in recordings]).at(kept)
    trimmed = Power.join([r.trimmed for r in recordings]).at(kept)
    outlying = [recording.outlying for recording in recordings]
    return measure_power(wavelets, power, trimmed, outlying, design, alpha, smallest_effect)


def measure_power(
    wavelets: Wavelets,
    power: Power,
    without_outlying: Power,
    outlying: Sequence[IntArray],
    design: Design,
    alpha: float,
    smallest_effect: float | None = None,
) -> Measures:
    """Correct the recordings' power, and again without their outlying trials."""
    split = split_power(wavelets, power, design, alpha)
    measures = power_measures(split, smallest_effect)
    if not any(map(len, outlying)):
        return measures
    trimmed = split_power(wavelets, without_outlying, design, alpha)
    choices = ("against", "locked_only", "suppressed", "levelled")
    trimmed = replace(trimmed, **{name: getattr(split, name) for name in choices})
    theirs = Measure("Decibels from outlying trials", "dB", power.decibels - trimmed.power.decibels)
    others = {**measures.others, "outlying_trials": theirs}
    return replace(measures, outlying=outlying, trimmed=trimmed.tested(), others=others)


def report(
    measures: Measures,
    periods: tuple[Pair, Pair],
    alpha: float,
    notes: Sequence[str],
    settings: Mapping[str, Any],
) -> ConfoundReport:
    """Judge the measures, and say what the verdict assumes."""
    split: Split = measures.data
    about = About(
        band=split.wavelets.band,
        freqs=split.wavelets.freqs,
        spectra=split.power.total,
        procedure=procedure(split, *periods),
        notes=notes,
        periods=("baseline", "window"),
        settings=settings,
    )
    judged = judge(measures, split.design, RIVALS, about=about, alpha=alpha)
    if judged.verdict == "confounded":
        if source := _known_source(judged):
            judged = replace(judged, notes=(source, *judged.notes))
        elif why := _may_be_a_rhythm(judged, split):
            judged = replace(judged, verdict="inconclusive", reason=why)
    return replace(judged, notes=(*closing_notes(judged, split), *judged.notes))


def _known_source(judged: ConfoundReport) -> str:
    """Name the outlying trials or the ERP, if they made what was taken for background."""
    contrasts, seen = judged.contrasts, judged.observed.estimate
    few = contrasts.get("outlying_trials")
    if few is not None and few.pvalue < judged.alpha and few.estimate / seen >= ACCOUNTED:
        return f"A few outlying trials make {few.estimate / seen:.0%} of the usual effect."
    erp = contrasts.get("erp")
    if erp is None or erp.pvalue >= judged.alpha or erp.estimate * seen < 0:
        return ""
    whole = contrasts["relative"].estimate + contrasts["background_change"].estimate
    if contrasts["phase_locked"].estimate * whole < ACCOUNTED * LEAST_LOCKED * whole**2:
        return ""
    return "An ERP that varies from trial to trial also shows as a change of the background."


def _may_be_a_rhythm(judged: ConfoundReport, split: Split) -> str:
    """Say so if what was taken for background comes down like a rhythm on the side that is seen."""
    change = judged.contrasts["background_change"]
    blind = blind_side(split, np.sign(judged.observed.estimate))
    if blind is None or not blind.other_comes_down or change.pvalue >= judged.alpha:
        return ""
    return (
        f"The effect is not seen to come down {blind.side} the band, so it may be a rhythm or the "
        f"background. {blind.remedy}"
    )
