"""Numbers as people store them: as text, with decimal commas, with codes for "missing"."""

import re
from collections.abc import Iterable

import numpy as np

from ...._core import BoolArray, FloatArray
from ._labels import label_key, one_line

_NO_NUMBER = re.compile(r"[-?.\u2013\u2014]+|n\.?[ad]\.?|null|none|missing|unknown|#.+[!?]", re.I)
_WITH_POINT, _WITH_COMMA = (
    re.compile(
        rf"[-+]?(?=[{mark}]?\d)([1-9]\d{{0,2}}([{other} ']\d{{3}})+|\d*)([{mark}]\d*)?(e[-+]?\d+)?",
        re.I,
    )
    for mark, other in (".,", ",.")
)
_REPEATED = [int(digit * n) for digit in "789" for n in range(2, 8)]
_CODES = [-9.0, *np.outer([1, -1], [*_REPEATED, 997, 998, 9997, 9998, 99.9, 999.9]).flat]
_SURELY_A_CODE = 3.0  # a code lies this many times the range of the other values away from them
_SURELY_A_SLIP = 5.0  # and any rare value that lies this far is worth a look


def is_number(item: object) -> bool:
    """Tell whether a cell holds a number, in any country's notation."""
    text = _bare(item)
    return bool(_WITH_POINT.fullmatch(text) or _WITH_COMMA.fullmatch(text))


def means_no_number(item: object) -> bool:
    """Tell whether a cell among numbers says that there is none, as "?" does."""
    return bool(_NO_NUMBER.fullmatch(one_line(item)))


def parse_numbers(items: Iterable[object], argument: str) -> dict[object, float]:
    """Read text as numbers, with the one decimal mark that suits all of it."""
    texts = {item: _bare(item) for item in items}
    odd = [
        [text for text in texts.values() if not notation.fullmatch(text)]
        for notation in (_WITH_POINT, _WITH_COMMA)
    ]
    if all(odd):
        raise ValueError(
            f"{argument} holds numbers as text, with both decimal commas ({odd[0][0]!r}) and "
            f"decimal points ({odd[1][0]!r}). Write them all in one way."
        )
    if not any(odd) and (unclear := [text for text in texts.values() if "," in text]):
        raise ValueError(
            f"{argument} holds numbers as text, and the comma in {unclear[0]!r} may mark decimals "
            "or thousands. Read the table with decimal=',' or with thousands=','."
        )
    marks = str.maketrans(",", ".", ". '") if odd[0] else str.maketrans("", "", ", '")
    return {item: float(text.translate(marks)) for item, text in texts.items()}


def missing_codes(values: FloatArray) -> BoolArray:
    """Flag values such as -999 that lie too far from the others to be measurements."""
    coded = np.isin(values, _CODES)
    rest = values[~coded & ~np.isnan(values)]
    wrong_sign = (values < 0) & (rest >= 0).all()
    return coded & (_distance(values, rest) > np.where(wrong_sign, 1.0, _SURELY_A_CODE))


def stray_values(values: FloatArray) -> BoolArray:
    """Flag values that may be codes or slips of the hand, but may also be true."""
    known = values[~np.isnan(values)]
    coded = np.isin(values, [-1, *_CODES])
    rest = values[~coded & ~np.isnan(values)]
    distance, steps = _distance(values, rest), np.diff(np.unique(rest))
    stray = coded & (distance > 1) & (values != -1)
    if steps.size and rest.min() >= 0:  # a negative code, well below amounts that never are
        stray |= coded & (values < min(0, rest.min() - 3 * steps.max()))
    if known.size:
        bulk = np.quantile(known, [0.1, 0.9], method="nearest")
        rest = values[_distance(values, bulk) <= _SURELY_A_SLIP]
        stray |= _distance(values, rest[~np.isnan(rest)]) > _SURELY_A_SLIP
    return np.asarray(stray)


def _distance(values: FloatArray, rest: FloatArray) -> FloatArray:
    """Return how far values lie outside the range of `rest`, in widths of that range."""
    if not rest.size or not (width := np.ptp(rest)):
        return np.zeros(values.size)
    return np.asarray(np.maximum(rest.min() - values, values - rest.max()) / width)


def _bare(item: object) -> str:
    return label_key(item).replace("\u2212", "-").replace("\u2019", "'").lstrip("'")
