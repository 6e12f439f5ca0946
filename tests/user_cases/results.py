"""Take any result apart into named arrays, and compare two of them."""

import dataclasses
import re

import numpy as np
from matplotlib.axes import Axes

from spectral_confounds.stats import Contrast

from .inputs import N_CHANNELS

# Prose repeats the numbers in the user's unit.
_PROSE = ("reason", "notes", "procedure", "sentences", "story")
# MNE-Python's search for a dipole stops within a tenth of a millimetre.
_SEARCHED = ("dipoles", "residual_variance")


def leaves(result, path=""):
    """Return ``{"pre.exponent": array, ...}``; a bare array has the name ``""``."""
    if isinstance(result, Axes):
        result = {
            "lines": [line.get_ydata() for line in result.lines],
            "colors": [m.get_array() for m in (*result.images, *result.collections)],
        }
    if dataclasses.is_dataclass(result):
        fields = vars(result) | ({"values": result.values} if isinstance(result, Contrast) else {})
        result = {k: value for k, value in fields.items() if k not in _PROSE and k[0] != "_"}
    if isinstance(result, list | tuple):
        result = dict(enumerate(result))
    if isinstance(result, dict):
        parts = (leaves(value, f"{path}.{name}".lstrip(".")) for name, value in result.items())
        return {name: array for part in parts for name, array in part.items()}
    if isinstance(result, np.ma.MaskedArray):
        result = result.astype(float).filled(np.nan)
    return {} if result is None else {path: np.asarray(result)}


def take_channels(arrays, index):
    """Index the channel axis of each array that has one."""
    return {
        name: array.take(index, array.shape.index(N_CHANNELS))
        if N_CHANNELS in array.shape
        else array
        for name, array in arrays.items()
    }


def assert_same(found, expected, tolerance=1e-9):
    """Compare arrays by name, to a share of each one's largest value."""
    assert found.keys() == expected.keys()
    for name, wanted in expected.items():
        array = found[name]
        if re.search(r"peak_\w+$", name) and array.ndim and array.shape != wanted.shape:
            array, wanted = _unpadded(array), _unpadded(wanted)
        assert (array.shape, array.dtype.kind) == (wanted.shape, wanted.dtype.kind), name
        if wanted.dtype.kind in "fc":
            size = np.abs(wanted).max(where=np.isfinite(wanted), initial=0)
            share = 0.005 if tolerance and name in _SEARCHED else tolerance
            np.testing.assert_allclose(array, wanted, rtol=0, atol=share * size, err_msg=name)
        else:
            np.testing.assert_array_equal(array, wanted, err_msg=name)


def _unpadded(peaks):
    """A batch is as wide as the spectrum with the most peaks."""
    return peaks[..., np.isfinite(peaks).any(axis=tuple(range(peaks.ndim - 1)))]
