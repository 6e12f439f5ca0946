"""Repeat an analysis over other fit ranges and backgrounds."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import TypeAlias, TypeVar

from ..._core import hold_warnings
from ...stats import ConfoundReport
from ...stats._verdict import Choice
from .._account import OTHER_FLEXIBILITIES, USUAL, Band, Flexibility

_Result = TypeVar("_Result")
_Check: TypeAlias = Callable[[Band, Flexibility], ConfoundReport]

_HIGHER_START, _LOWER_END = 1.5, 0.75  # they turn 2 to 40 Hz into 3 to 30 Hz, as many studies use


def under_other_choices(
    analyse: Callable[[Band, Flexibility], _Result], freq_range: Band
) -> Iterator[tuple[str, _Result]]:
    """Yield the background's name and the result, for the user's own choice and then the others."""
    low, high = freq_range
    ranges = [(low, high), (low * _HIGHER_START, high), (low, high * _LOWER_END)]
    ranges.append((low * _HIGHER_START, high * _LOWER_END))
    choices = [(span, USUAL) for span in ranges] + [(freq_range, f) for f in OTHER_FLEXIBILITIES]
    for span, flexibility in choices:
        try:
            with hold_warnings():  # the user's own choice has given them
                result = analyse(span, flexibility)
        except ValueError:  # a narrower range may lack a band's flanks, or have too few bins
            if span == freq_range:
                raise
            continue
        yield flexibility.name, result


def repeat_check(report: ConfoundReport, check: _Check) -> ConfoundReport:
    """Give a report the means to repeat its check."""
    return replace(report, _repeat=partial(_choices, check, _range_of(report)))


def _choices(check: _Check, freq_range: Band) -> list[Choice]:
    return [
        Choice(
            _range_of(report),
            background,
            report.verdict,
            report.corrected.estimate,
            report.corrected.confidence_interval,
        )
        for background, report in under_other_choices(check, freq_range)
    ]


def _range_of(report: ConfoundReport) -> Band:
    return float(report.freqs[0]), float(report.freqs[-1])
