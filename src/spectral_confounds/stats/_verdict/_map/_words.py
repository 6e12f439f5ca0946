"""What a map says of itself."""

from collections.abc import Sequence

import numpy as np

from ...._core import AnyArray, __version__
from ..._cluster import ClusterTest
from .._design import Design, effect_unit, listed
from .._evidence import Evidence
from .._measures import Measures
from .._sentences import Wording, describe_verdict, nothing_found
from .._text import plain, state_pvalue
from ._options import MapOptions

_ORDER = ("robust", "masked", "confounded", "inconclusive", "no effect")
_KINDS = {
    "source unclear": "an effect was found, but its source is unclear",
    "nothing found": "no effect was found, but one remains possible",
    "not tested": "there were too few data for a test",
}
_NAMED = 10  # channels of a region


def count_verdicts(verdicts: AnyArray, unit: str) -> str:
    """Count every point, as "robust at 17, masked at 2 of 19 channels"."""
    counts = {verdict: int(np.sum(verdicts == verdict)) for verdict in _ORDER}
    told = [f"{verdict} at {count:,}" for verdict, count in counts.items() if count]
    return f"{', '.join(told)} of {verdicts.size:,} {unit}"


def no_cluster(
    measure: str,
    measures: Measures,
    design: Design,
    evidence: Evidence,
    verdicts: AnyArray,
    alpha: float,
) -> str:
    """Answer the question for a map without regions."""
    outcome = "too few data for an answer"
    if np.isfinite(evidence.first.target.estimate).any():
        verdict = "no effect" if (verdicts == "no effect").all() else "inconclusive"
        unit = effect_unit(design, measures.observed.unit)
        outcome = nothing_found(verdict, evidence, unit, alpha)
    return Wording(0, outcome).answer(measure, design)


def summary(
    design: Design, tests: Sequence[ClusterTest], marks: AnyArray, unit: str, alpha: float
) -> str:
    """Say what the usual and the corrected test found, and what "inconclusive" stands for."""
    usual, corrected = (_found(test, unit, alpha) for test in tests)
    sentences = [
        f"In {design.rows().subjects.size} {design.unit}, the usual analysis finds {usual}. "
        f"The corrected one finds {corrected}."
    ]
    for kind, meaning in _KINDS.items():
        if count := np.sum(marks == f"inconclusive: {kind}"):
            sentences.append(f"At {count:,} of the inconclusive {unit}, {meaning}.")
    return " ".join(sentences)


def where(regions: dict[str, AnyArray], row: int) -> str:
    """Give the extent of one region of a table."""
    parts = [listed(regions["channels"][row].split(", "), _NAMED)] if "channels" in regions else []
    if "fmin" in regions:
        for name, unit in (("f", "Hz"), ("t", "s")):
            ends = dict.fromkeys(f"{regions[name + end][row]:.3g}" for end in ("min", "max"))
            parts.append(f"{' to '.join(ends)} {unit}")
    return "; ".join(parts)


def methods(
    procedure: str, measures: Measures, design: Design, options: MapOptions, test: ClusterTest
) -> str:
    """Describe the measures, the cluster tests and the rule."""
    rows = design.rows()
    scored = f"Neighbouring points beyond |t| = {test.threshold:.3g} formed clusters, scored by "
    scored += "their sum of t"
    if options.method == "tfce":
        scored = "Points were scored by threshold-free cluster enhancement (Smith & Nichols, 2009; "
        scored += "steps of 0.2, H = 2, E = 0.5)"
    how = "sign flips" if rows.column == 0 else "shuffles, rescaled to each group's spread,"
    what = "residuals (Freedman & Lane, 1983)" if rows.matrix.shape[1] > 1 else "values"
    return plain(
        f"{procedure} At each point we took the t of the effect "
        f"({design.describe()}), with errors that allow for unequal spread. {scored}, and "
        f"were compared with the largest score under each of {'all ' * test.exact}"
        f"{test.null_distribution.size:,} {how} of the subjects' {what}, two-sided at a "
        f"family-wise level of {options.alpha:g}. The usual and the corrected map were tested "
        "apart, and an effect counted only inside a significant cluster (Maris & Oostenveld, "
        f"2007). {describe_verdict(measures, design)} The analysis used "
        f"spectral_confounds {__version__}."
    )


def _found(test: ClusterTest, unit: str, alpha: float) -> str:
    count = test.significant(alpha).sum()
    found = f"an effect at {count:,} of the {unit}" if count else "no significant cluster"
    smallest = f" (smallest {state_pvalue(test.pvalues.min())})" if test.pvalues.size else ""
    return found + smallest
