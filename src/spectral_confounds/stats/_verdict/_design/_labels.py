"""Labels as people type them: stray spaces, other letter case, and words for "missing"."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from difflib import SequenceMatcher

# "NA", "none" and "-" are not among these, since each is also the name of somebody's condition.
_NO_LABEL = frozenset({"", "n/a", "#n/a", "nan", "<na>", "-99", "-999", "-9999"})
_ALIKE = 0.85  # the share of letters that one slip leaves of a word of seven
_RARER = 4  # a slip is at least this many times rarer than the right spelling
_INVISIBLE = dict.fromkeys(map(ord, "\0\ufeff\u200b\u200e\u200f"))


def one_line(label: object) -> str:
    """Return a user's label as text, without line breaks and stray spaces."""
    if isinstance(label, tuple):
        return "/".join(map(one_line, label))
    text = label.decode(errors="replace") if isinstance(label, bytes) else str(label)
    return " ".join(unicodedata.normalize("NFC", text).translate(_INVISIBLE).split())


def label_key(label: object) -> str:
    """Return what all spellings of a label share, so that 7, 7.0 and " 7" are one."""
    if isinstance(label, tuple):
        return "/".join(map(label_key, label))
    whole = isinstance(label, float) and label.is_integer()
    return unicodedata.normalize("NFKC", one_line(f"{label:.0f}" if whole else label)).casefold()


def is_missing(item: object) -> bool:
    """Tell whether a cell of a table is empty."""
    if isinstance(item, str | bytes):
        return label_key(item) in _NO_LABEL
    try:
        return item is None or bool(item != item)
    except TypeError:  # pandas' NA has no truth value
        return True


def usual_spellings(
    labels: Iterable[object], chosen: Sequence[object] = ()
) -> dict[object, object]:
    """Map each label to its most frequent spelling, or to the one that the user has `chosen`.

    Letter case is kept where it alone tells the labels apart, as for genotypes.
    """
    counts = Counter(labels)
    named = {one_line(label) for label in chosen}
    by_case = len({*map(label_key, counts)}) < 2 or len({*map(label_key, named)}) < len(named)
    key = one_line if by_case else label_key
    usual = {key(label): label for label, _ in reversed(counts.most_common())}
    usual |= {key(label): label for label in chosen if label in counts}
    return {label: usual[key(label)] for label in counts}


def likely_slips(labels: Iterable[object]) -> dict[str, str]:
    """Map rare labels to the frequent ones that they nearly equal, as "patinet" to "patient"."""
    counts = Counter(label for label in labels if isinstance(label, str))
    return {
        rare: usual
        for usual, most in counts.most_common(8)
        for rare, count in counts.items()
        if _RARER * count <= most and _alike(rare, usual)
    }


def _alike(first: str, second: str) -> bool:
    a, b = (label_key(label).strip(".,;:'\"") for label in (first, second))
    same_figures = re.findall(r"\d", a) == re.findall(r"\d", b)
    return same_figures and SequenceMatcher(None, a, b).ratio() >= _ALIKE


def quoted(values: Sequence[object]) -> str:
    """List the first few values as Python shows them."""
    return ", ".join(map(repr, values[:8])) + ", ..." * (len(values) > 8)
