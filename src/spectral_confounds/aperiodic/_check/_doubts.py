"""Warn of the spectra that could mislead an account."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._core import describe_other_units, name_first, warn
from ...stats._verdict import Design, name_recordings
from .._account import Account
from .._model import DOUBTS

ChannelNames: TypeAlias = Callable[[int], str] | None  # None where there is one channel

_FOLLOWED = ("floor", "knee")  # doubts of a single exponent, not of a background that bends
# A person's misfit is the same in all their recordings, so in a few people it only adds scatter.
_MANY = 0.25
_REMEDIES = DOUBTS | {
    "peaks": (
        "has more peaks than the model holds, or so many that few bins show its background. Widen "
        "freq_range, or exclude the peaks of artefacts or a wide trough"
    )
}


def warn_of_each_doubt(doubts: NDArray[np.object_]) -> None:
    """Name the first spectrum whose background is in doubt, where each one is a result."""
    # All the spectra were smoothed alike, so in a few of them it is chance.
    chance = ("smoothed",) if np.mean(doubts == "smoothed") < _MANY else ()
    doubted = ~np.isin(doubts, ("", *_FOLLOWED, *chance))
    if doubted.any():
        warn(
            f"The background is in doubt for {doubted.sum()} of {doubted.size} spectra: "
            f"{name_first(doubted, 'power')} {_REMEDIES[str(doubts[doubted][0])]}."
        )


def warn_of_study(account: Account, design: Design, name_channel: ChannelNames) -> None:
    """Warn of recordings in another unit, and of a doubt that many of the people share."""
    levels = np.median(account.power[..., account.included], axis=-1)
    amplitudes = {
        f"recording {row}": float(np.nanmedian(level) ** 0.5)
        for row, level in enumerate(levels)
        if np.isfinite(level).any()
    }
    if message := describe_other_units(amplitudes):
        warn(message)

    doubts = account.doubts[account.person]
    for doubt in sorted(set(map(str, account.doubts.flat)) - {"", *_FOLLOWED}):
        doubted = (doubts == doubt) & design.included[:, np.newaxis]
        if doubted[design.included].mean() > _MANY:
            channel = int(doubted.sum(axis=0).argmax())
            where = "" if name_channel is None else f" at {name_channel(channel)}"
            warn(
                f"The background is in doubt{where} for "
                f"{name_recordings(design, doubted[:, channel])}. Each {_REMEDIES[doubt]}."
            )
