"""What changed, in a few sentences."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from ...._core import BoolArray, FloatArray
from ....stats import ClusterTest
from ....stats._verdict import (
    IF_ASSUMED,
    Design,
    capitalized,
    effect_unit,
    kind_of_effect,
    listed,
    name_question,
    result_cells,
    with_interval,
    with_unit,
)
from ._rows import Row, as_test

# The words for a fall and for a rise of each term.
_WORDS = {
    "offset": ("lower", "higher"),
    "exponent": ("smaller (flatter)", "larger (steeper)"),
    "bend": ("lower", "higher"),
    "muscle": ("weaker", "stronger"),
    "power": ("smaller", "larger"),
    "frequency": ("slower", "faster"),
    "width": ("narrower", "broader"),
}
_BACKGROUND = {
    "offset": "The background at 1 Hz (its offset)",
    "exponent": "The exponent",
    "bend": "The background bends: against the ends of the range, its middle",
    "muscle": "Muscle activity, or a floor of noise, at the top of the range",
}
_NAMED_CHANNELS = 5


@dataclass(frozen=True)
class Writer:
    """Puts a table's rows into words."""

    rows: Sequence[Row]
    design: Design
    alpha: float
    ch_names: Sequence[str]

    def headline(self) -> str:
        """Answer the question in one sentence."""
        question = name_question(self.design, "Spectra")
        question = f"in this person, {question}" if self.design.unit == "windows" else question
        names = [row.term.name for row in self.rows if row.pvalue < self.alpha]
        if not names:
            return f"{capitalized(question)}: no change found."
        return f"{capitalized(question)}: a change in {_joined(names)}."

    def sentences(self) -> list[str]:
        """Speak of each rhythm, and then of the background."""
        of_rhythms = [row for row in self.rows if row.term.rhythm is not None]
        rhythms = [list(rows) for _, rows in groupby(of_rhythms, key=_rhythm_name)]
        background = [row for row in self.rows if row.term.rhythm is None]
        background.sort(key=lambda row: row.term.kind != "exponent")
        said = [text for rows in rhythms for text in self._of_rhythm(rows)]
        said += [text for row in background if (text := self._of_background(row))]
        quiet = [self._bounded(rows[0]) for rows in rhythms if not self._of_rhythm(rows)]
        return said + ([f"No change was found in {_joined(quiet, 'or')}."] if quiet else [])

    def _of_rhythm(self, rows: Sequence[Row]) -> list[str]:
        power, name = rows[0], _rhythm_name(rows[0])
        changes = [self._change(row) for row in rows if row.pvalue < self.alpha]
        said = [f"{capitalized(name)} is {_joined(changes)}."] if changes else []
        if power.pvalue < self.alpha:
            return said
        alone = [contrast.pvalue < self.alpha for contrast in power.contrasts.values()]
        one_holds = min(power.pvalues.values()) < self.alpha
        if one_holds and not all(alone):
            sizes = [f"{self._size(power, key)} {IF_ASSUMED[key]}" for key in power.contrasts]
            said.append(
                f"Whether the power of {name} changes depends on an assumption: the effect is "
                f"{', and '.join(sizes)}."
            )
        elif alone[0]:
            said.append(self._unproven(f"The power of {name}", power))
        return said

    def _of_background(self, row: Row) -> str:
        if row.pvalue < self.alpha:
            return f"{_BACKGROUND[row.term.kind]} is {self._change(row)}."
        return self._unproven("The exponent", row) if row.term.kind == "exponent" else ""

    def _change(self, row: Row) -> str:
        """Write "2.2 dB smaller"; in a map, "smaller at O1, O2"."""
        words = _WORDS[row.term.kind]
        if row.maps:
            places = {
                word: row.channels(sign, self.alpha)
                for word, sign in zip(words, (-1, 1), strict=True)
            }
            found = [
                f"{word} {self._place(flags)}" for word, flags in places.items() if flags.any()
            ]
            change = " and ".join(found) or words[bool(row.test.estimate > 0)]
            test, unit = row.printed()
            mean = with_unit(result_cells(test, self.alpha)[0], effect_unit(self.design, unit))
            return f"{change} (mean over all channels: {mean})"
        test, unit = row.printed()
        size = result_cells(test, self.alpha)[0].lstrip("+-")
        change = f"{with_unit(size, unit)} {words[bool(test.estimate > 0)]}"
        change = with_unit(change, effect_unit(self.design, ""))
        if kind_of_effect(self.design) == "interaction":
            return f"{change} than the two effects alone predict"
        return change

    def _unproven(self, subject: str, row: Row) -> str:
        interval = with_unit(result_cells(row.test, self.alpha)[1], self._unit(row))
        interval += " over all channels" if row.maps else ""
        if row.test.pvalue < self.alpha:
            return f"{subject} may differ ({interval}), but not after correction over the table."
        return f"{subject} does not differ ({interval})."

    def _bounded(self, power: Row) -> str:
        """Name a rhythm with the interval of its power."""
        interval = with_unit(result_cells(power.test, self.alpha)[1], self._unit(power))
        return f"{_rhythm_name(power).removesuffix(')')}; power {interval})"

    def _place(self, flags: BoolArray) -> str:
        names = [name for name, flag in zip(self.ch_names, flags, strict=True) if flag]
        if len(names) == flags.size:
            return "at every channel"
        return f"at {len(names)} of {flags.size} channels ({listed(names, _NAMED_CHANNELS)})"

    def _size(self, row: Row, assumption: str) -> str:
        return with_interval(as_test(row.contrasts[assumption]), self._unit(row), self.alpha)

    def _unit(self, row: Row) -> str:
        return effect_unit(self.design, row.term.unit)


def describe_clusters(clusters: ClusterTest, freqs: FloatArray, alpha: float) -> str:
    """Say where the spectra themselves differ, whatever the terms make of it."""
    inside = clusters.significant(alpha).reshape(-1, freqs.size)
    signs = np.sign(clusters.statistic).reshape(inside.shape)
    places = []
    for word, sign in (("positive", 1), ("negative", -1)):
        flags = (inside & (signs == sign)).any(axis=0)
        ends = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
        ends[:, 1] -= 1
        spans = [" to ".join(dict.fromkeys(f"{end:.3g}" for end in span)) for span in freqs[ends]]
        places += [f"{word} at about {_joined(spans)} Hz"] if spans else []
    if not places:
        return "The effect on total power forms no significant cluster."
    subject = "At some channels, the effect" if len(inside) > 1 else "The effect"
    return f"{subject} on total power is {', and '.join(places)}."


def _rhythm_name(row: Row) -> str:
    rhythm = row.term.rhythm
    if rhythm is None:
        return ""
    return f"{rhythm.name} ({rhythm.frequency:.1f} Hz)"


def _joined(items: Sequence[str], word: str = "and") -> str:
    return f" {word} ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
