"""From contrasts and rivals to a verdict."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias

from ..._core import BoolArray
from ._case import Case, Explanation, Rival, ratio
from ._design import Design, name_recordings
from ._measures import TOO_FEW, Measures
from ._rivals import EVERY_CHECK, dominating, standing_apart

Verdict: TypeAlias = Literal["robust", "confounded", "masked", "no effect", "inconclusive"]

_REAL = {"robust", "masked"}


@dataclass(frozen=True, eq=False)
class Ruling:
    """A verdict with its grounds."""

    verdict: Verdict
    reason: str
    case: Case
    rivals: dict[str, Explanation] = field(default_factory=dict)  # tried if there is an effect
    notes: tuple[str, ...] = ()


def weigh(
    measures: Measures,
    design: Design,
    rivals: Sequence[Rival],
    *,
    alpha: float = 0.05,
    found: tuple[bool, bool] | None = None,
) -> Ruling:
    """Reach a verdict. `found` replaces the tests of the usual and the corrected effect."""
    case = Case(measures, design, alpha)
    ruling = _rule(case, rivals, found)
    if found is None and case.enough:
        extreme = dominating(case, case.effect) | dominating(case, case.observed)
        if extreme.any():
            others = _rule(Case(measures, design, alpha, ~extreme), rivals, None)
            return _unless_it_rests_on(extreme, ruling, others)
    return ruling


def _rule(case: Case, rivals: Sequence[Rival], found: tuple[bool, bool] | None) -> Ruling:
    if not case.enough:
        lacking = case.design.rows(case.measured).flaw
        return Ruling("inconclusive", TOO_FEW if lacking else case.measures.too_few, case)
    seen, kept = found or (case.finds(case.observed), case.finds(case.effect))
    if not kept:
        return _unconfirmed(case, rivals, found is None) if seen else _absent(case)
    tried = _try(case, rivals)
    if seen and case.observed.estimate * case.effect.estimate < 0:
        return replace(_lost(case, "reverses"), rivals=tried)
    return replace(_present(case, seen, list(tried.values())), rivals=tried)


def _try(case: Case, rivals: Sequence[Rival]) -> dict[str, Explanation]:
    answers = (rival(case) for rival in (*rivals, *EVERY_CHECK))
    return {answer.name: answer for answer in answers if answer is not None}


def _unconfirmed(case: Case, rivals: Sequence[Rival], own_tests: bool) -> Ruling:
    """Judge a usual effect whose corrected one falls short, and try the rivals on that rest."""
    ruling = _lost(case, "does not confirm", own_tests)
    if case.accounted or not own_tests or not case.observed.estimate * case.effect.estimate > 0:
        return ruling
    tried = _try(case, rivals)
    if shown := [rival for rival in tried.values() if rival.explains and rival.shown]:
        lead = "The corrected analysis does not confirm the effect, and what it leaves is that of"
        return Ruling("confounded", f"{lead} {_told(shown)}", case, tried)
    return ruling


def _present(case: Case, seen: bool, rivals: list[Explanation]) -> Ruling:
    """Judge a corrected effect that the usual analysis does not contradict."""
    explaining = [rival for rival in rivals if rival.explains]
    shown = [rival for rival in explaining if rival.shown]
    if seen and shown:
        return Ruling("confounded", f"The effect is that of {_told(shown)}", case)
    if explaining:
        lead = "The corrected analysis finds an effect, but it could as well be that of"
        return Ruling("inconclusive", f"{lead} {_told(explaining)}", case)
    if seen:
        holds = "The effect holds once the background is accounted for, and survives each rival."
        return Ruling("robust", holds, case)
    only = "Only the corrected analysis finds an effect, and it survives each rival."
    return Ruling("masked", only, case)


def _lost(case: Case, how: str, own_tests: bool = True) -> Ruling:
    """Judge a usual effect that the corrected analysis does not support."""
    lost = f"The corrected analysis {how} the effect"
    differing = [f"the {_lower(c.label)}" for c in case.confounds.values() if case.finds(c)]
    share = ratio(case.predicted.estimate, case.observed.estimate)
    named = [", ".join(differing[:-1]), *differing[-1:]]
    cause = f"the difference in {' and '.join(filter(None, named))}"
    if case.accounted:
        return Ruling(
            "confounded", f"{lost}, and {cause} would alone produce {share:.0%} of it.", case
        )
    why = f"{cause} would produce only {max(share, 0):.0%} of it"
    why = why if differing else "no measured confound differs to explain it"
    advice = "Something that was not measured sets the two apart: look at the spectra."
    if how != "reverses":
        advice = "A lost significance does not prove a confound. "
        advice += _more_subjects(case) if own_tests else "More subjects would settle it."
    return Ruling("inconclusive", f"{lost}, but {why}. {advice}", case)


def _absent(case: Case) -> Ruling:
    """Judge a study in which neither analysis finds an effect."""
    largest = max(map(abs, case.corrected.confidence_interval))
    lead, bound = "Neither analysis finds an effect", _size(case, largest)
    if largest <= case.measures.smallest_effect:
        return Ruling("no effect", f"{lead}; any true one is under about {bound}.", case)
    if case.finds(case.corrected):  # but not on the scale on which it is tested
        reason = (
            f"The corrected effect is there in {case.corrected.unit}, but not on the scale on "
            "which it is tested, nor in the usual analysis: it may follow from the signals' sizes "
            "alone. Only knowing that their gains were the same would settle it."
        )
        return Ruling("inconclusive", reason, case)
    reason = f"{lead}, but one as large as {bound} remains possible. {_more_subjects(case)}"
    return Ruling("inconclusive", reason, case)


def _unless_it_rests_on(extreme: BoolArray, ruling: Ruling, others: Ruling) -> Ruling:
    """Name the subjects that dominate, and withhold a verdict that the others do not share."""
    case = ruling.case
    far = standing_apart(case, extreme)
    who, next_ones = (name_recordings(case.design, flags) for flags in (far, extreme & ~far))
    also = f"and the next furthest, {next_ones}, " * bool((extreme & ~far).any())
    note = (
        f"Far from all others, as another unit or an artefact would put them: {who}. Without them "
        f'{also}the verdict is "{others.verdict}".'
    )
    if others.verdict == ruling.verdict or {others.verdict, ruling.verdict} == _REAL:
        return replace(ruling, notes=(note,))
    reason = f"The answer rests on a few subjects. {note} Look at their data, and mend or drop it."
    return replace(ruling, verdict="inconclusive", reason=reason)


def _more_subjects(case: Case) -> str:
    """Advise on the size of a study that would find the estimate, or the smallest effect."""
    size = max(abs(case.corrected.estimate), case.measures.smallest_effect)
    needed = case.subjects_to_find(case.corrected, size)
    if case.measures.tested and size > case.measures.smallest_effect and case.effect.estimate:
        needed = min(needed, case.subjects_to_find(case.effect, abs(case.effect.estimate)))
    if needed <= case.n_subjects:  # the study was large enough for that, so the effect is smaller
        size = abs(case.corrected.estimate) or size / 2
        needed = max(case.subjects_to_find(case.corrected, size), case.n_subjects + 1)
    return (
        f"It would take about {needed:,} subjects, not {case.n_subjects}, to tell "
        f"{_size(case, size)} from none."
    )


def _size(case: Case, size: float) -> str:
    baseline = case.measures.baseline
    share = f" ({size / baseline:.1%} of the mean baseline)" if baseline else ""
    return f"{size:.2g} {case.corrected.unit}".strip() + share


def _told(rivals: list[Explanation]) -> str:
    """Name the rivals, and give the first one's story and remedy."""
    names = " or ".join(rival.name for rival in rivals)
    return " ".join(filter(None, (f"{names}.", rivals[0].story, rivals[0].remedy)))


def _lower(label: str) -> str:
    """Begin a label in lower case, unless it begins with an abbreviation."""
    return label if label[:2].isupper() else label[:1].lower() + label[1:]
