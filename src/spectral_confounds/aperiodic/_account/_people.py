"""Who is compared with whom, and how a share of power becomes a part of an effect in dB."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse, special

from ..._core import BoolArray, FloatArray, IntArray
from ...stats._verdict import Design, TTest, strata

DB = 10 / math.log(10)  # decibels in one unit of natural logarithm


@dataclass(frozen=True)
class People:
    """Which recordings belong together. Values are (n_recordings, ...), and may hold NaN."""

    person: IntArray
    included: BoolArray  # the recordings that are compared; others shape no mean over people
    stratum: IntArray  # people are compared with the others of their stratum
    paired: bool  # whether the effect is one within people
    test: Callable[[FloatArray], TTest]  # of that effect, on any values

    @classmethod
    def of(cls, design: Design) -> "People":
        """Return a design's people. A recording that is left out is a person of its own."""
        person = np.where(design.included, design.person, -1 - np.arange(design.n_recordings))
        person = np.unique(person, return_inverse=True)[1]
        return cls(person, design.included, strata(design), design.paired, design.test)

    @property
    def first_rows(self) -> IntArray:
        """The first recording of each person."""
        return np.unique(self.person, return_index=True)[1]

    def own_mean(self, values: FloatArray) -> FloatArray:
        """Give each recording the mean of its person's."""
        return _mean_by(self.person, values)

    def group_mean(self, values: FloatArray) -> FloatArray:
        """Give each recording the mean of all in its stratum."""
        return _mean_by(self.stratum, values, self.included)

    def in_decibels(self, part: FloatArray, total: FloatArray) -> FloatArray:
        """Return what a part of the total power contributes to the total's decibels.

        Over all parts, these values add up to the decibels less a constant. Within a person, the
        change in dB is shared out as the change in power is. Between people, whose gains differ,
        the rule is ``d part / total = d share + share * d log total``.
        """
        own_part, own_total = self.own_mean(part), self.own_mean(total)
        within = (part - own_part) / logarithmic_mean(total, own_total)
        share, log_total = own_part / own_total, np.log(own_total)
        between = share + self.group_mean(share) * (log_total - self.group_mean(log_total))
        return np.asarray(DB * (within + between - self.group_mean(share)))


def logarithmic_mean(a: FloatArray, b: FloatArray) -> FloatArray:
    """Return (a - b) / (log a - log b), which lies between a and b."""
    return np.asarray(b * special.exprel(np.log(a / b)))


def _mean_by(labels: IntArray, values: FloatArray, counted: BoolArray | bool = True) -> FloatArray:
    flat = values.reshape(len(values), -1)
    known = np.isfinite(flat) & np.reshape(counted, (-1, 1))
    members = sparse.csc_array((np.ones(labels.size), labels, np.arange(labels.size + 1)))
    sums, counts = members @ np.where(known, flat, 0.0), members @ known.astype(np.float64)
    means = np.divide(sums, counts, out=np.full(sums.shape, np.nan), where=counts > 0)
    return np.asarray(means[labels].reshape(values.shape))
