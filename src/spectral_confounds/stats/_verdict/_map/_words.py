"""What a map says of itself."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ...._core import __version__
from .._design import listed, name_effect
from .._evidence import describe_model_error
from .._report import _PLAIN
from .._rule import describe_rule

if TYPE_CHECKING:
    from ._result import ConfoundMap

_ORDER = ("robust", "masked", "confounded", "inconclusive", "no effect")
_ON_A_PAGE = 40  # regions
_NAMED = 10  # channels of a region


def plain(text: str) -> str:
    """Keep to characters that any terminal has."""
    return text.translate(_PLAIN)


def headline(result: ConfoundMap) -> str:
    """Count the verdicts inside the clusters."""
    inside = result.verdicts[result.regions > 0]
    if not inside.size:
        return "Verdicts: no significant cluster in either analysis"
    counts = {verdict: int(np.sum(inside == verdict)) for verdict in _ORDER}
    told = [f"{verdict} at {count:,}" for verdict, count in counts.items() if count]
    unit = "channels" if result.freqs is None else "points"
    return f"Verdicts: {', '.join(told)} of {result.verdicts.size:,} {unit}"


def summary(result: ConfoundMap) -> str:
    """Say what was tested, and what holds outside the clusters."""
    usual, corrected = (
        _found(test.significant(result.alpha), test.pvalues)
        for test in (result.observed, result.corrected)
    )
    outside = result.verdicts[result.regions == 0]
    text = (
        f"In {result.design.rows().subjects.size} subjects, the {name_effect(result.design)} is "
        f"significant {usual} by the usual analysis, and {corrected} by the corrected one."
    )
    if outside.size:
        share = np.mean(outside == "no effect")
        where = "everywhere" if share == 1 else f"at {share:.0%} of the map" if share else "nowhere"
        text += f" Outside the clusters, an effect worth noting is ruled out {where}."
    return text


def region_rows(result: ConfoundMap, most: int = _ON_A_PAGE) -> list[list[str]]:
    """Return the strongest regions as rows of text, under a header."""
    rows = [["Region", "Verdict", "Where", "Usual", "Corrected", "Why"]]
    for region in _as_rows(result.region_table())[:most]:
        sizes = [_size(region, name) for name in ("observed", "corrected")]
        rows.append(
            [str(region["region"]), region["verdict"], _where(region), *sizes, region["reason"]]
        )
    if len(result.reasons) > most:
        rows.append(["", "", _more(result, most), "", "", ""])
    return rows


def region_lines(result: ConfoundMap, most: int) -> list[str]:
    """Return a paragraph for each of the strongest regions."""
    lines = [
        f"{number}. {verdict.capitalize()} at {where}: usual {usual}, corrected {corrected}. {why}"
        for number, verdict, where, usual, corrected, why in region_rows(result)[1 : most + 1]
    ]
    return lines + [_more(result, most)] * (len(result.reasons) > most)


def channel_rows(result: ConfoundMap) -> list[list[str]]:
    """Return one row a channel, under a header; for a map of more axes, the verdicts' shares."""
    if result.ch_names is None:
        return []
    if result.freqs is not None:
        inside = np.where(result.regions > 0, result.verdicts, "")
        return [["Channel", *map(str.capitalize, _ORDER[:4]), "Subjects"]] + [
            [name, *(f"{np.mean(own == verdict):.0%}" for verdict in _ORDER[:4]), str(counts.max())]
            for name, own, counts in zip(result.ch_names, inside, result.n_subjects, strict=True)
        ]
    units = {"observed_unit": result._measures[0][1], "corrected_unit": result._measures[1][1]}
    return [["Channel", "Verdict", "Usual", "Corrected", "Subjects"]] + [
        [
            row["channel"],
            row["verdict"],
            *(_size(row | units, name) for name in ("observed", "corrected")),
            str(row["n_subjects"]),
        ]
        for row in _as_rows(result.to_table())
    ]


def methods(result: ConfoundMap) -> str:
    """Describe the measures, the cluster tests and the rule."""
    test, rows = result.corrected, result.design.rows()
    scored = f"Neighbouring points beyond |t| = {test.threshold:.3g} formed clusters, scored by "
    scored += "their sum of t"
    if result.settings["method"] == "tfce":
        scored = "Points were scored by threshold-free cluster enhancement (Smith & Nichols, 2009; "
        scored += "steps of 0.2, H = 2, E = 0.5)"
    how = "sign flips" if rows.column == 0 else "shuffles, rescaled to each group's spread,"
    what = "residuals (Freedman & Lane, 1983)" if rows.matrix.shape[1] > 1 else "values"
    rule = describe_rule("the smallest effect of interest", len(result._assumptions) > 1)
    return plain(
        f"{result._procedure} At each point we took the t of the effect "
        f"({result.design.describe()}), with errors that allow for unequal spread. {scored}, and "
        f"were compared with the largest score under each of {'all ' * test.exact}"
        f"{test.null_distribution.size:,} {how} of the subjects' {what}, two-sided at a "
        f"family-wise level of {result.alpha:g}. The usual and the corrected map were tested "
        "apart, and an effect counted only inside a significant cluster (Maris & Oostenveld, 2007). "
        f"{describe_model_error()} {rule} The analysis used "
        f"spectral_confounds {__version__}."
    )


def _found(mask: Any, pvalues: Any) -> str:
    smallest = f"smallest p = {pvalues.min():.2g}" if pvalues.size else "no cluster"
    return f"{f'over {mask.mean():.0%} of the map' if mask.any() else 'nowhere'} ({smallest})"


def _as_rows(table: dict[str, Any]) -> list[dict[str, Any]]:
    columns = [column.tolist() for column in table.values()]
    return [dict(zip(table, row, strict=True)) for row in zip(*columns, strict=True)]


def _size(row: dict[str, Any], name: str) -> str:
    if np.isnan(row[name]):
        return "not tested"
    pvalue = row[f"{name}_pvalue"]
    cluster = f" (p = {pvalue:.2g})" if pvalue < 1 else ""
    return f"{row[name]:+.3g} {row[f'{name}_unit']}".strip() + cluster


def _where(region: dict[str, Any]) -> str:
    parts = [listed(region["channels"].split(", "), _NAMED)] if "channels" in region else []
    if "fmin" in region:
        for name, unit in (("f", "Hz"), ("t", "s")):
            ends = dict.fromkeys(f"{region[name + end]:.3g}" for end in ("min", "max"))
            parts.append(f"{' to '.join(ends)} {unit}")
    return "; ".join(parts)


def _more(result: ConfoundMap, most: int) -> str:
    return f"{len(result.reasons) - most} weaker region(s) are in .region_table()."
