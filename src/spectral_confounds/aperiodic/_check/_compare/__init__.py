"""What changed between spectra: every term of the account, tested together."""

from ._compare import compare_spectra
from ._result import EffectSpectrum, SpectralChange

__all__ = ["EffectSpectrum", "SpectralChange", "compare_spectra"]
