"""Whether a result depends on the fit range or on the model of the background."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._core import FloatArray, Result
from ._text import as_text, rounded

__all__ = ["Sensitivity"]


class Choice(NamedTuple):
    """One way to run an analysis, and what it gave."""

    freq_range: tuple[float, float]
    background: str
    verdict: str
    estimate: float
    interval: tuple[float, float]


Repeat: TypeAlias = Callable[[], Sequence[Choice]]  # the user's own choice comes first


@dataclass(frozen=True, repr=False, eq=False)
class Sensitivity(Result):
    """One analysis under several choices. The first row is the one that was reported.

    Attributes
    ----------
    fmin, fmax : ndarray, shape (n_choices,)
        The fit range in Hz.
    background : ndarray of str, shape (n_choices,)
        How freely the background could change its shape: "usual", "stiff" or "flexible".
    verdict : ndarray of str, shape (n_choices,)
        The verdict; for `compare_spectra`, the terms that differ.
    estimate, low, high : ndarray, shape (n_choices,)
        The corrected effect and its interval; for `compare_spectra`, those of the exponent.
    """

    fmin: FloatArray
    fmax: FloatArray
    background: NDArray[np.str_]
    verdict: NDArray[np.str_]
    estimate: FloatArray
    low: FloatArray
    high: FloatArray

    @classmethod
    def _of(cls, choices: Sequence[Choice]) -> "Sensitivity":
        ranges, backgrounds, verdicts, estimates, intervals = map(
            np.array, zip(*choices, strict=True)
        )
        return cls(
            ranges[:, 0],
            ranges[:, 1],
            backgrounds,
            verdicts,
            estimates,
            intervals[:, 0],
            intervals[:, 1],
        )

    @property
    def holds(self) -> bool:
        """Whether every choice gives the same verdict."""
        return bool((self.verdict == self.verdict[0]).all())

    def __repr__(self) -> str:
        n_choices, n_same = self.verdict.size, int(np.sum(self.verdict == self.verdict[0]))
        lead = f'The result ("{self.verdict[0]}") holds under all {n_choices} choices.'
        if not self.holds:
            lead = (
                f'The result ("{self.verdict[0]}") depends on the choices: it holds under '
                f"{n_same} of {n_choices}. Report that with it."
            )
        table = [("Fit range", "Background", "Estimate", "Result")]
        for row in range(n_choices):
            margin = (self.high[row] - self.low[row]) / 2
            size, low, high = (
                rounded(x[row], margin) for x in (self.estimate, self.low, self.high)
            )
            span = f"{self.fmin[row]:.3g} to {self.fmax[row]:.3g} Hz"
            effect = f"{size} ({low} to {high})"
            table.append((span, self.background[row], effect, self.verdict[row]))
        return as_text(lead, table)
