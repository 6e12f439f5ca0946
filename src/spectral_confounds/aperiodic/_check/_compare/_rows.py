"""Test every term, and correct the p-values over the table."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ...._core import BoolArray, warn
from ....stats import ClusterTest, Contrast, finite_mean
from ....stats._verdict import Design, TTest, capitalized, find_dominating, has_enough, holm
from ....stats._verdict._map import MapOptions, find_clusters
from ._terms import Mixture, Term


@dataclass(frozen=True)
class Row:
    """One term's test. With several channels, `contrasts` are those of the channels' mean."""

    term: Term
    contrasts: dict[str, Contrast]  # by assumption
    maps: dict[str, ClusterTest]  # by assumption; empty without channels
    pvalues: dict[str, float]  # by assumption
    pvalue: float  # that of the weakest assumption; NaN if there is no test

    @property
    def test(self) -> TTest:
        """The test under the first assumption."""
        return as_test(next(iter(self.contrasts.values())))

    def printed(self, assumption: str = "") -> tuple[TTest, str]:
        """Return a test and its unit for a reader. The offset is then in dB, as power is."""
        test = as_test(self.contrasts[assumption]) if assumption else self.test
        if self.term.kind == "offset":
            return TTest(10 * test.estimate, 10 * test.stderr, test.df), "dB"
        return test, self.term.unit

    def channels(self, sign: int, alpha: float) -> BoolArray:
        """Flag the channels that lie in a cluster of that sign under every assumption."""
        inside = [
            test.significant(alpha) & (sign * test.statistic > 0) for test in self.maps.values()
        ]
        return np.asarray(np.all(inside, axis=0))


def as_test(contrast: Contrast) -> TTest:
    """Return a contrast's estimate and error."""
    return TTest(*map(np.array, (contrast.estimate, contrast.stderr, contrast.df)))


def screen(terms: Sequence[Term], design: Design) -> BoolArray:
    """Flag the recordings of the subjects who dominate the offset or a rhythm's power."""
    screened = [term for term in terms if term.kind in ("offset", "power")]
    flags = [find_dominating(design, finite_mean(term.values, axis=1)) for term in screened]
    return np.asarray(np.any(flags, axis=0))


def tabulate(
    terms: Sequence[Term], design: Design, used: BoolArray, alpha: float, options: MapOptions | None
) -> list[Row]:
    """Return the table's rows, with Holm's correction over all the terms that were tested."""
    rows = [_test(term, design, used[:, np.newaxis], alpha, options) for term in terms]

    plain = np.array([row.pvalue for row in rows])
    corrected = np.full(plain.size, np.nan)
    corrected[np.isfinite(plain)] = holm(plain[np.isfinite(plain), np.newaxis])[:, 0]
    n_tests = int(np.isfinite(plain).sum())
    _warn_if_too_coarse(rows[0], n_tests, alpha)
    rows = [
        replace(
            row,
            pvalue=float(pvalue),
            pvalues={name: min(n_tests * p, 1.0) for name, p in row.pvalues.items()},
        )
        for row, pvalue in zip(rows, corrected, strict=True)
    ]
    return [row for row in rows if row.pvalue < alpha or row.term.expected]


def _warn_if_too_coarse(row: Row, n_tests: int, alpha: float) -> None:
    """Warn if no cluster's p-value could stay significant once it is corrected over the table."""
    for clusters in row.maps.values():
        count = clusters.null_distribution.size
        # Where all relabellings are tried, the mirror image of the data ties with them.
        smallest = 2 / count if clusters.exact else 1 / (count + 1)
        if n_tests * smallest >= alpha:
            remedy = "More subjects are needed" if clusters.exact else "Raise n_resamples"
            warn(
                f"With {count} relabellings, a cluster's p-value is at least {smallest:.2g}. That "
                f"cannot be significant after correction for {n_tests} terms. {remedy}, or leave "
                "out adjacency to test the channels' mean."
            )


def _test(
    term: Term, design: Design, kept: BoolArray, alpha: float, options: MapOptions | None
) -> Row:
    error = np.nan_to_num(term.error)
    # The few who show a rhythm in every condition would not speak for the study.
    kept = kept & has_enough(design, kept & np.isfinite(term.values))
    contrasts, maps, pvalues, signs = {}, {}, {}, set()
    for assumption, values in term.readings.items():
        values = np.where(kept, values, np.nan)
        mean, label = finite_mean(values, axis=1), capitalized(term.name)
        contrast = design._contrast(mean, label, term.unit, alpha, float(error.mean()))
        contrasts[assumption], pvalue, direction = contrast, contrast.pvalue, contrast.estimate
        if options is None and term.mixture is not None and pvalue < alpha:
            pvalue = min(pvalue, _mixed_pvalue(term.mixture, design, kept, direction))
        if options is not None:
            maps[assumption] = clusters = find_clusters(values, design, options, error)
            pvalue = float(clusters.pvalues.min(initial=1.0)) if kept.any() else np.nan
            direction = float(clusters.scores[:1].sum())
        pvalues[assumption] = pvalue
        signs.add(direction > 0)
    weakest = float(np.max(list(pvalues.values())))
    return Row(term, contrasts, maps, pvalues, weakest if len(signs) == 1 else 1.0)


def _mixed_pvalue(mixture: Mixture, design: Design, kept: BoolArray, direction: float) -> float:
    """Return the mean of the p-values with each kind of added noise, weighted by their chances.

    The kinds may disagree on an effect's size and yet all show it. A wide normal error would then
    overstate how near to zero it can be, which matters for the small p that a table needs.
    """
    test = design.test(np.where(kept[..., np.newaxis], mixture.values, np.nan))
    test = test.widened(mixture.misfit[:, np.newaxis])
    each = 2 * special.stdtr(test.df, -np.sign(direction) * test.statistic)
    return float(np.sum(mixture.chances * each))
