"""From a check's measures at each point of a map to a verdict there."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...._core import AnyArray, BoolArray, FloatArray, IntArray
from ....plot._results import MapLayout
from ..._cluster import ClusterPlan, plan_clusters
from .._design import Design, listed, name_recordings
from .._evidence import gather_evidence
from .._measures import Measures
from .._rule import rule
from .._screen import select_recordings
from .._sentences import outlying_note, put_in_words
from . import _words
from ._clusters import find_clusters
from ._options import MapOptions
from ._result import ConfoundMap

_DOMINATING = "values far from all others, as another unit or an artefact would put them"


@dataclass(frozen=True, eq=False)
class MapAbout:
    """What a map shows and says besides its tests."""

    measure: str  # what was tested, to begin a sentence with, as "Power at 8 to 13 Hz"
    procedure: str
    notes: Sequence[str] = ()
    settings: Mapping[str, object] = field(default_factory=dict)
    freqs: FloatArray | None = None
    times: FloatArray | None = None


def judge_map(
    measures: Measures, design: Design, options: MapOptions, about: MapAbout
) -> ConfoundMap:
    """Judge each point as a check would, but count an effect only inside a significant cluster.

    The values of `measures` are (n_recordings, ...), and its `missing` (n_recordings, n_channels).
    """
    alpha = options.alpha
    selection = select_recordings(measures, design)
    evidence = gather_evidence(measures, design, selection)
    tested = selection.used & selection.enough
    usual = np.where(selection.used, measures.observed.values, np.nan)
    usual_test, target_tests = find_clusters(usual, design, options), []
    for name, reading in evidence.readings.items():
        target = np.where(tested, measures.corrected(name), np.nan)
        target_tests.append(find_clusters(target, design, options, reading.model_error))
    alone = evidence.findings(alpha, measures.smallest_effect)
    found = replace(
        alone,
        usual=alone.usual * usual_test.significant(alpha),
        target=alone.target * [test.significant(alpha) for test in target_tests],
    )
    verdicts = rule(found)

    rows = design.rows()
    df = rows.subjects.size - rows.basis.shape[1]
    plan = plan_clusters(
        verdicts.shape, options.adjacency, 0, options.method, None, "two-sided", df
    )
    target_sign = np.where(found.target[0] != 0, found.target[0], found.target[-1])
    by_usual = (verdicts == "confounded") | (target_sign == 0)
    signs = np.where(by_usual, found.usual, target_sign).astype(np.int8)
    strength = np.where(by_usual, usual_test.statistic, target_tests[0].statistic)
    regions, peaks = _regions(plan, verdicts, signs, np.abs(strength))
    has_channels = options.adjacency is not None
    coordinates = (options.ch_names, options.positions, about.freqs, about.times)
    layout = MapLayout.of(verdicts.shape, has_channels, *coordinates)
    answers, reasons = [], []
    for point in zip(*np.unravel_index(peaks, verdicts.shape), strict=True):
        here = (evidence.at(point), found.at(point))
        wording = put_in_words(verdicts[point], measures, design, *here, alpha, intervals=False)
        place = f"at {layout.name_point(point)}"
        answers.append(wording.answer(about.measure, design, place))
        reasons.append(wording.reason(about.measure, design, place))

    untested = np.isnan(target_tests[0].statistic)
    dominating = selection.dominating.reshape(design.n_recordings, len(verdicts), -1).any(axis=2)
    missing = {**measures.missing, _DOMINATING: np.asarray(dominating)}
    notes = [*design.notes, *about.notes, *_missing_notes(missing, design, options)]
    notes += outlying_note(measures, design, design.included)
    notes += _untested_note(untested, options, measures.too_few)
    if not answers:
        answers = [_words.no_cluster(about.measure, measures, design, evidence, verdicts, alpha)]
    leading, *others = measures.explained
    condition = f", if it {leading}" if others else ""
    labels = (measures.observed.label, measures.parts[measures.target].label + condition)
    complete = np.isfinite(measures.corrected(leading))
    return ConfoundMap(
        verdicts=verdicts,
        observed=usual_test,
        corrected=target_tests[0],
        observed_estimate=evidence.usual.estimate,
        corrected_estimate=np.where(untested, np.nan, evidence.first.target.estimate),
        n_subjects=_count_subjects(complete & ~selection.dominating, design),
        regions=regions,
        reasons=tuple(reasons),
        notes=tuple(dict.fromkeys(notes)),
        design=design,
        alpha=alpha,
        settings={**about.settings, "method": options.method, "n_resamples": options.n_resamples},
        _layout=layout,
        _labels=labels,
        _unit=measures.observed.unit,
        _margins=(evidence.usual.margin(alpha), evidence.first.target.margin(alpha)),
        _peaks=peaks,
        _answers=tuple(answers),
        _methods=_words.methods(about.procedure, measures, design, options, target_tests[0]),
    )


def _regions(
    plan: ClusterPlan, verdicts: AnyArray, signs: AnyArray, strength: FloatArray
) -> tuple[IntArray, IntArray]:
    """Number the connected points of one verdict and sign, strongest first; find their peaks."""
    labels = np.zeros(verdicts.size, dtype=np.intp)
    for verdict in np.unique(verdicts[signs != 0]):
        own = plan.connected(signs * (verdicts == verdict))
        labels += np.where(own > 0, own + labels.max(), 0)
    strength = np.where(labels > 0, strength.ravel(), 0.0)
    order = np.argsort(-np.bincount(labels, strength)[1:], kind="stable")
    labels = np.r_[0, np.argsort(order) + 1][labels]
    falling = np.argsort(-strength, kind="stable")
    found, first = np.unique(labels[falling], return_index=True)
    return labels.reshape(verdicts.shape), falling[first[found > 0]]


def _count_subjects(counted: BoolArray, design: Design) -> IntArray:
    known = counted.reshape(len(counted), -1)
    counts = np.full(known.shape[1], design.rows().subjects.size)
    for pattern, columns in design._patterns(np.where(known, 0.0, np.nan)):
        counts[columns] = design.rows(pattern).subjects.size
    return counts.reshape(counted.shape[1:])


def _untested_note(untested: BoolArray, options: MapOptions, too_few: str) -> list[str]:
    if options.adjacency is None:
        return [f"{untested.sum()} points were not tested. {too_few}"] * bool(untested.any())
    whole = np.flatnonzero(untested.reshape(len(untested), -1).all(axis=1))
    names = listed([options.name(channel) for channel in whole.tolist()])
    return [f"Not tested, and marked in the figure: {names}. {too_few}"] * bool(whole.size)


def _missing_notes(
    missing: Mapping[str, BoolArray], design: Design, options: MapOptions
) -> list[str]:
    """Say who was left out where, from flags of shape (n_recordings, n_channels) by reason."""
    notes = []
    for why, flags in missing.items():
        flags = flags.reshape(len(flags), -1) & design.included[:, np.newaxis]
        counts = flags.sum(axis=0)
        worst = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
        where = listed([f"{options.name(k)} ({counts[k]})" for k in worst], 8)
        where = f" That holds only at the channels concerned, with this many each: {where}."
        where *= options.adjacency is not None
        who = name_recordings(design, flags.sum(axis=1) > 0)
        notes += [f"Left out for {why}: {who}.{where}"] * bool(worst.size)
    return notes
