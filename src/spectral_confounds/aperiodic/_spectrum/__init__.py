"""Power spectra, and how much information each of their bins holds."""

from ._estimate import estimate, power_spectrum
from ._group import mean_spectra
from ._result import Spectrum
from ._spectrogram import Spectrogram, spectrogram
from ._welch import Welch

__all__ = [
    "Spectrogram",
    "Spectrum",
    "Welch",
    "estimate",
    "mean_spectra",
    "power_spectrum",
    "spectrogram",
]
