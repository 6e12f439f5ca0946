"""From two maps a recording to a verdict at each point."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...._core import AnyArray, BoolArray, FloatArray, IntArray, hold_warnings
from ....plot._results import MapLayout
from ..._cluster import ClusterPlan, ClusterTest, plan_clusters
from .._case import Rival
from .._cluster_effect import cluster_effect
from .._design import Design, listed, name_recordings, recording_name
from .._measures import TOO_FEW, Measure
from ._options import MapOptions
from ._parts import REAL, Part, judge_parts
from ._result import ConfoundMap

_REMNANT = (
    "Rivals explain other parts of this corrected cluster, and what they leave is no larger than "
    "chance makes. See those parts' reasons; more subjects would settle it."
)


@dataclass(frozen=True, eq=False)
class MapValues:
    """Each recording's maps, (n_recordings, ...)."""

    observed: Measure
    corrected: Measure  # on the scale on which it is tested
    smallest_effect: float | FloatArray  # that "no effect" rules out, on that scale


@dataclass(frozen=True, eq=False)
class MapAbout:
    """What a map shows and says besides its tests."""

    procedure: str
    notes: Sequence[str] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)
    freqs: FloatArray | None = None
    times: FloatArray | None = None
    too_few: str = TOO_FEW


def judge_map(
    values: MapValues,
    design: Design,
    rivals: Sequence[Rival],
    parts: Callable[[AnyArray, AnyArray], Iterable[Part]],
    options: MapOptions,
    about: MapAbout,
) -> ConfoundMap:
    """Test both maps, each against its own null, and judge what lies in their clusters.

    `parts` gets the usual and the corrected effect, zero outside their significant clusters, and
    divides those points up.
    """
    usual, corrected = (np.asarray(m.values) for m in (values.observed, values.corrected))
    observed_test, corrected_test = (_test(maps, design, options) for maps in (usual, corrected))
    seen, kept = (_signs(test, options.alpha) for test in (observed_test, corrected_test))
    effect, usual_effect = design.test(corrected), design.estimate(usual)
    bounded = np.abs(effect.estimate) + effect.margin(options.alpha) <= values.smallest_effect
    untested = np.isnan(corrected_test.statistic)
    verdicts: AnyArray = np.where(bounded & ~untested, "no effect", "inconclusive").ravel()
    reasons: AnyArray = np.full(verdicts.size, about.too_few, dtype=object)

    rows = design.rows()
    df = rows.subjects.size - rows.basis.shape[1]
    plan = plan_clusters(seen.shape, options.adjacency, 0, options.method, None, "two-sided", df)
    divided = parts(np.where(seen, usual_effect, 0.0), np.where(kept, effect.estimate, 0.0))
    signs = seen.ravel(), kept.ravel()
    judged = judge_parts(divided, design, rivals, options.alpha, signs, plan.connected(kept))
    for part in judged:
        verdicts[part.points], reasons[part.points] = part.verdict, part.reason
    verdicts, reasons = verdicts.reshape(seen.shape), reasons.reshape(seen.shape)
    verdicts[untested], reasons[untested] = "inconclusive", about.too_few

    real = np.isin(verdicts, REAL)
    remnant = real & (plan.pvalues_without(corrected_test, (kept != 0) & ~real) > options.alpha)
    verdicts[remnant], reasons[remnant] = "inconclusive", _REMNANT

    strength = np.abs(np.where(kept != 0, corrected_test.statistic, observed_test.statistic))
    regions, peaks = _regions(plan, verdicts, np.where(kept != 0, kept, seen), strength)
    has_channels = options.adjacency is not None
    coordinates = (options.ch_names, options.positions, about.freqs, about.times)
    notes = [*design.notes, *about.notes, *_untested_note(untested, options, about.too_few)]
    return ConfoundMap(
        verdicts=verdicts,
        observed=observed_test,
        corrected=corrected_test,
        observed_estimate=usual_effect,
        corrected_estimate=np.where(untested, np.nan, effect.estimate),
        n_subjects=_count_subjects(corrected, design),
        regions=regions,
        reasons=tuple(reasons.ravel()[peaks]),
        notes=tuple(dict.fromkeys(notes)),
        design=design,
        alpha=options.alpha,
        settings={**about.settings, "method": options.method, "n_resamples": options.n_resamples},
        _layout=MapLayout.of(seen.shape, has_channels, *coordinates),
        _measures=tuple((m.label, m.unit) for m in (values.observed, values.corrected)),
        _peaks=peaks,
        _rivals=tuple(dict.fromkeys(name for part in judged for name in part.rivals)),
        _procedure=about.procedure,
    )


def _test(maps: FloatArray, design: Design, options: MapOptions) -> ClusterTest:
    with hold_warnings():  # the notes say more of gaps, and the options spoke of too few subjects
        test = cluster_effect(
            maps,
            design,
            adjacency=options.adjacency,
            method=options.method,
            n_resamples=options.n_resamples,
            rng=options.seed,
            n_jobs=options.n_jobs,
            progress=False,
        )
    return replace(test, ch_names=options.ch_names, _positions=options.positions)


def _signs(test: ClusterTest, alpha: float) -> AnyArray:
    return np.where(test.significant(alpha), np.sign(test.statistic), 0).astype(np.int8)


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


def _count_subjects(maps: FloatArray, design: Design) -> IntArray:
    known = np.isfinite(maps).reshape(len(maps), -1)
    counts = np.full(known.shape[1], design.rows().subjects.size)
    for pattern, columns in design._patterns(np.where(known, 0.0, np.nan)):
        counts[columns] = design.rows(pattern).subjects.size
    return counts.reshape(maps.shape[1:])


def _untested_note(untested: BoolArray, options: MapOptions, too_few: str) -> list[str]:
    if options.adjacency is None:
        return [f"{untested.sum()} points were not tested. {too_few}"] * bool(untested.any())
    whole = np.flatnonzero(untested.reshape(len(untested), -1).all(axis=1))
    names = listed([options.name(channel) for channel in whole.tolist()])
    return [f"Not tested, and marked in the figure: {names}. {too_few}"] * bool(whole.size)


def missing_notes(
    missing: Mapping[str, BoolArray], design: Design, options: MapOptions
) -> list[str]:
    """Say who was left out where, from flags of shape (n_recordings, n_channels) by reason."""
    notes = []
    for why, flags in missing.items():
        flags = flags & design.included[:, np.newaxis]
        counts = flags.sum(axis=0)
        worst = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
        where = listed([f"{options.name(k)} ({counts[k]})" for k in worst], 8)
        where = f" That holds only at the channels concerned, with this many each: {where}."
        where *= options.adjacency is not None
        who = name_recordings(design, flags.sum(axis=1) > 0)
        notes += [f"Left out for {why}: {who}.{where}"] * bool(worst.size)
    return notes


def outlying_note(outlying: Sequence[Sequence[IntArray]], design: Design) -> list[str]:
    """Name the trials that stand out at any channel, from each recording's lists by channel."""
    merged = {k: np.unique(np.concatenate(own)) for k, own in enumerate(outlying)}
    found = {k: trials for k, trials in merged.items() if design.included[k] and trials.size}
    named = [f"{recording_name(design, k)}[{listed(list(own), 4)}]" for k, own in found.items()]
    note = (
        f"{sum(map(len, found.values()))} trial(s) have far more power at some channel than the "
        f"rest of their recording, as artefacts do: {listed(named, 4)}. An effect that rests on "
        "such trials is not called robust or masked."
    )
    return [note] * bool(found)
