"""The engine: a check's measures and a design go in, and a report comes out."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import cast

import numpy as np

from ..._core import BoolArray, FloatArray, warn
from .._effect import finite_mean
from ._design import Contrast, Design, cell_names, listed, name_recordings, recording_name
from ._evidence import gather_evidence, ratio_of_effects
from ._explanation import explain_parts
from ._measures import ASSUMPTIONS, Measures
from ._report import ConfoundReport
from ._rule import Verdict, rule
from ._screen import Selection, select_recordings
from ._sentences import give_reason


@dataclass(frozen=True, eq=False)
class About:
    """What a report shows and says besides the contrasts."""

    measure: str  # what was tested, to begin a sentence with, as "Power at 8 to 13 Hz"
    band: tuple[float, float]
    freqs: FloatArray
    spectra: FloatArray  # (n_recordings, n_periods, n_freqs)
    backgrounds: FloatArray  # the fitted ones, shaped like the spectra
    procedure: str  # the measures and their settings, with which the methods text begins
    limit: str = ""  # one sentence on what would look exactly like the target
    notes: Sequence[str] = ()
    periods: Sequence[str] = ()  # their names, if there are several
    settings: Mapping[str, object] = field(default_factory=dict)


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

    doubts = list(dict.fromkeys([*observed.notes, *corrected.notes]))
    if selection.dominating.any():
        doubts.append(dominating_note(design, selection.dominating))
    for doubt in doubts:
        warn(doubt)
    notes = [*_left_out_notes(measures, design, selection), *_identical_note(observed)]
    notes += [*_trials_note(measures, design, selection), *design.notes, *about.notes, *doubts]
    first, second = (np.flatnonzero(~selection.used[side]) for side in design._sides)
    names = design.names or cell_names(design)
    n_trials = 0 if measures.n_trials is None else measures.n_trials
    return ConfoundReport(
        verdict=verdict,
        reason=give_reason(verdict, measures, evidence, found, alpha),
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
        spectra=_cell_means(about.spectra, design, selection.used),
        _procedure=about.procedure,
        rivals=explain_parts(measures, design, tested, evidence, alpha),
        parts=parts | {measures.target: corrected},
        confound_share=share,
        confound_share_interval=share_interval,
        n_trials=np.where(selection.used, n_trials, 0).astype(np.intp),
        settings=dict(about.settings),
        by_assumption=by_assumption,
        crossover=crossover,
        crossover_interval=crossover_interval,
        _periods=tuple(about.periods),
    )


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
            lead = (
                why[:1].upper() + why[1:]
                if selection.used[flagged].any()
                else f"Left out for {why}"
            )
            notes.append(f"{lead}: {name_recordings(design, flagged)}.")
    return notes


def _identical_note(observed: Contrast) -> list[str]:
    if np.isfinite(observed.estimate) and np.array_equal(observed.a, observed.b, equal_nan=True):
        return ["Both have exactly the same values. Was one group passed twice?"]
    return []


def _trials_note(measures: Measures, design: Design, selection: Selection) -> list[str]:
    """Name the outlying trials."""
    outlying = enumerate(measures.outlying or ())
    found = {row: trials for row, trials in outlying if selection.used[row] and len(trials)}
    if not found:
        return []
    named = [
        f"{recording_name(design, row)}[{listed(list(trials), 4)}]" for row, trials in found.items()
    ]
    return [
        f"Some trials ({sum(map(len, found.values()))}) have far more power than the rest of their "
        f"recording, as artefacts do: {listed(named, 4)}. The corrected effect leaves them out."
    ]


def _cell_means(spectra: FloatArray, design: Design, used: BoolArray) -> FloatArray:
    """Return the geometric mean of each cell of the design, (n_cells, n_periods, n_freqs)."""
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log(spectra)
    cells = np.where(used, design.cells, -1)
    return np.exp([finite_mean(logs[cells == k]) for k in range(len(cell_names(design)))])
