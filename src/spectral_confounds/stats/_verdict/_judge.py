"""The engine: a check's measures and a design go in, and a report comes out."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import cast

import numpy as np

from ..._core import BoolArray, FloatArray, __version__, warn
from ...plot._results import Role
from ._about import About
from ._design import (
    Contrast,
    Design,
    cell_names,
    describe_test,
    name_recordings,
)
from ._evidence import Evidence, gather_evidence, ratio_of_effects
from ._explanation import explain_parts
from ._measures import ASSUMPTIONS, Measures
from ._report import ConfoundReport, Row
from ._rule import Verdict, rule
from ._screen import Selection, select_recordings
from ._sentences import (
    assumptions_disagree,
    describe_crossover,
    describe_verdict,
    outlying_note,
    put_in_words,
)
from ._spectra_panels import cell_means, decibels
from ._text import capitalized, plain, result_cells

_NEGLIGIBLE = 0.01  # of the usual effect's margin: a part that is surely smaller is not printed


def judge(measures: Measures, design: Design, about: About, alpha: float) -> ConfoundReport:
    """Reach a verdict, and report it with all its grounds."""
    selection = select_recordings(measures, design)
    evidence = gather_evidence(measures, design, selection)
    found = evidence.findings(alpha, measures.smallest_effect)
    verdict = cast(Verdict, str(rule(found)))
    unit, tested = measures.observed.unit, selection.used & selection.enough

    def contrast(
        values: FloatArray, label: str, unit: str, among: BoolArray = tested, error: float = 0.0
    ) -> Contrast:
        return design._contrast(np.where(among, values, np.nan), label, unit, alpha, error)

    observed = contrast(measures.observed.values, measures.observed.label, unit, selection.used)
    label = measures.parts[measures.target].label
    by_assumption = {
        name: contrast(measures.corrected(name), label, unit, error=float(reading.model_error))
        for name, reading in evidence.readings.items()
    }
    leading, corrected = next(iter(by_assumption.items()))
    others = observed.values - corrected.values
    predicted = contrast(others, "All other parts", unit, error=corrected._model_error)
    parts = {
        key: contrast(values, measures.parts[key].label, unit)
        for key, values in measures.explained[leading].items()
    }
    share, share_interval = ratio_of_effects(predicted, observed, alpha)
    crossover, crossover_interval = _crossover(by_assumption, alpha)
    wording = put_in_words(verdict, measures, design, evidence, found, alpha)
    if assumptions_disagree(verdict, found):
        grounds = wording.grounds + describe_crossover(crossover, crossover_interval)
        wording = replace(wording, grounds=grounds)
    methods = [about.procedure, describe_test(design, selection.used, alpha)]
    if selection.enough:
        methods.append(describe_verdict(measures, design))
    if math.isfinite(crossover_interval[0]):
        methods.append("The coupling at which the effect vanishes has Fieller's interval.")
    methods.append(f"The analysis used spectral_confounds {__version__}.")

    doubts = list(dict.fromkeys([*observed.notes, *corrected.notes]))
    if selection.dominating.any():
        doubts.append(dominating_note(design, selection.dominating))
    for doubt in doubts:
        warn(doubt)
    notes = [*_left_out_notes(measures, design, selection), *_identical_note(observed)]
    notes += [
        *outlying_note(measures, design, selection.used),
        *design.notes,
        *about.notes,
        *doubts,
    ]
    first, second = (np.flatnonzero(~selection.used[side]) for side in design._sides)
    names = design.names or cell_names(design)
    n_trials = 0 if measures.n_trials is None else measures.n_trials
    return ConfoundReport(
        verdict=verdict,
        reason=wording.reason(about.measure, design),
        observed=observed,
        corrected=corrected,
        predicted=predicted,
        contrasts={
            key: contrast(other.values, other.label, other.unit, selection.used)
            for key, other in measures.others.items()
        },
        notes=tuple(dict.fromkeys(notes)),
        left_out=(first, second),
        names=(names[0], names[-1] if len(names) == 1 else names[1]),
        paired=design.paired,
        alpha=alpha,
        smallest_effect=float(measures.smallest_effect),
        band=about.band,
        freqs=about.freqs,
        spectra=10 ** (cell_means(decibels(about.spectra, selection.used), design) / 10),
        rivals=explain_parts(measures, design, tested, evidence, alpha),
        parts=parts | {measures.target: corrected},
        confound_share=share,
        confound_share_interval=share_interval,
        n_trials=np.where(selection.used, n_trials, 0).astype(np.intp),
        settings=dict(about.settings),
        by_assumption=by_assumption,
        crossover=crossover,
        crossover_interval=crossover_interval,
        _about=about,
        _wording=wording,
        _rows=_rows(measures, evidence, alpha),
        _methods=plain(" ".join(methods)),
    )


def _rows(measures: Measures, evidence: Evidence, alpha: float) -> tuple[Row, ...]:
    """List the usual effect, the target's part under each assumption, and the other parts."""
    label, first = measures.parts[measures.target].label, evidence.first
    rows = [Row("Usual analysis", evidence.usual, "whole")]
    if len({result_cells(each.target, alpha) for each in evidence.readings.values()}) == 1:
        rows.append(Row(label, first.target, "target"))
    else:
        for name, reading in evidence.readings.items():
            role: Role = "target" if reading is first else "alternative"
            rows.append(Row(f"{label}, if it {name}", reading.target, role))
    for key, test in first.others.items():
        if abs(test.estimate) + test.margin(alpha) > _NEGLIGIBLE * evidence.usual.margin(alpha):
            rows.append(Row(measures.parts[key].label, test, "other"))
    return tuple(row for row in rows if np.isfinite(row.test.estimate))


def _crossover(
    by_assumption: Mapping[str, Contrast], alpha: float
) -> tuple[float, tuple[float, float]]:
    """Return the coupling c at which (1 - c) * adds + c * scales is zero, with its interval."""
    if len(by_assumption) < len(ASSUMPTIONS):
        return math.nan, (math.nan, math.nan)
    adds, scales = (by_assumption[name] for name in ASSUMPTIONS)
    gap = adds._design._contrast(adds.values - scales.values, "", "", alpha)
    return ratio_of_effects(adds, gap, alpha)


def dominating_note(design: Design, dominating: BoolArray) -> str:
    """Name the subjects whom the screening left out."""
    return (
        "Far from all others, as another unit or an artefact would put them, and so left out of "
        f"every test: {name_recordings(design, dominating)}. Look at their data."
    )


def _left_out_notes(measures: Measures, design: Design, selection: Selection) -> list[str]:
    notes = []
    for why, flags in measures.missing.items():
        flagged = flags & design.included
        if flagged.any():
            lead = capitalized(why) if selection.used[flagged].any() else f"Left out for {why}"
            notes.append(f"{lead}: {name_recordings(design, flagged)}.")
    return notes


def _identical_note(observed: Contrast) -> list[str]:
    if np.isfinite(observed.estimate) and np.array_equal(observed.a, observed.b, equal_nan=True):
        return ["Both have exactly the same values. Was one group passed twice?"]
    return []
