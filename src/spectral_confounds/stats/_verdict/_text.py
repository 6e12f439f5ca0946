"""Numbers and tables as every report writes them."""

import math
import textwrap
from collections.abc import Sequence
from typing import TypeAlias

from ._design import TTest

Table: TypeAlias = Sequence[Sequence[str]]  # the first row is the header

_WIDTH = 88
# Many Windows code pages lack these.
_PLAIN = str.maketrans({"\u00b2": "^2", "\u00b5": "u", "\u00d7": "x", "\u2212": "-", "\u2013": "-"})


def rounded(value: float, margin: float, sign: str = "+") -> str:
    """Write a number with as many decimals as its margin of error can bear."""
    if not (math.isfinite(margin) and margin > 0):
        return f"{value:{sign}.3g}"
    decimals = max(0, -math.floor(math.log10(margin / 3)))
    if decimals > 6:
        return f"{value:{sign}.2g}"
    return f"{value:{sign if round(value, decimals) else ''}z.{decimals}f}"


def result_cells(test: TTest, alpha: float) -> tuple[str, str, str]:
    """Write an estimate, its interval and its p-value, as "+1.2", "+0.8 to +1.6" and "0.003"."""
    estimate, margin = float(test.estimate), float(test.margin(alpha))
    size, low, high = (rounded(estimate + step * margin, margin) for step in (0, -1, 1))
    return size, f"{low} to {high}", pvalue_text(float(test.pvalue))


def pvalue_text(pvalue: float) -> str:
    """Write a p-value for a table."""
    return "<0.001" if pvalue < 0.001 else f"{pvalue:.3f}"


def state_pvalue(pvalue: float) -> str:
    """Write a p-value for a sentence."""
    return "p < 0.001" if pvalue < 0.001 else f"p = {pvalue_text(pvalue)}"


def with_unit(number: str, unit: str) -> str:
    """Put a unit, which may be empty, after a number."""
    return f"{number} {unit}".strip()


def with_interval(test: TTest, unit: str, alpha: float) -> str:
    """Write an estimate as "+1.2 dB (+0.8 to +1.6)"."""
    size, interval, _ = result_cells(test, alpha)
    return f"{with_unit(size, unit)} ({interval})"


def name_interval(alpha: float) -> str:
    """Return "95% interval", or what fits the level."""
    return f"{100 * (1 - alpha):g}% interval"


def capitalized(text: str) -> str:
    """Begin a sentence, and leave the other letters as they are."""
    return text[:1].upper() + text[1:]


def plain(text: str) -> str:
    """Keep to characters that any terminal has."""
    return text.translate(_PLAIN)


def as_text(*blocks: str | Table) -> str:
    """Lay out paragraphs and tables for a terminal; empty ones are left out."""
    texts = [
        textwrap.fill(plain(block), _WIDTH) if isinstance(block, str) else _text_table(block)
        for block in blocks
        if len(block) > 1
    ]
    return "\n\n".join(texts)


def _text_table(table: Table) -> str:
    rows = [[plain(cell) for cell in row] for row in table]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
