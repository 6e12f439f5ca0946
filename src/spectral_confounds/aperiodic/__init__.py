"""Spectra, fits of their 1/f background, and analyses of that background."""

from ._check import (
    BandPower,
    EffectSpectrum,
    SpectralChange,
    band_power,
    check_band_power,
    check_exponent,
    compare_spectra,
    map_band_power,
    map_exponent,
)
from ._coupling import (
    Coupling,
    CouplingModels,
    SegmentCoupling,
    coupling,
    coupling_models,
    segment_coupling,
)
from ._demodulate import DemodulationSteps, demodulate, demodulation_steps
from ._event import (
    EventRelatedChange,
    EventRelatedContrast,
    EventRelatedGroup,
    event_related_change,
    event_related_contrast,
    event_related_group,
)
from ._fits import (
    SpectrumFit,
    fit_additive,
    fit_censored,
    fit_fooof,
    fit_linear,
    fit_polynomial,
    fit_robust,
    irasa,
)
from ._hann import HannWindows as HannWindows
from ._hann import hann_windows as hann_windows
from ._model_table import ModelTable, model_table
from ._spectrum import Spectrogram, Spectrum, power_spectrum, spectrogram

__all__ = [
    "BandPower",
    "Coupling",
    "CouplingModels",
    "DemodulationSteps",
    "EffectSpectrum",
    "EventRelatedChange",
    "EventRelatedContrast",
    "EventRelatedGroup",
    "ModelTable",
    "SegmentCoupling",
    "SpectralChange",
    "Spectrogram",
    "Spectrum",
    "SpectrumFit",
    "band_power",
    "check_band_power",
    "check_exponent",
    "compare_spectra",
    "coupling",
    "coupling_models",
    "demodulate",
    "demodulation_steps",
    "event_related_change",
    "event_related_contrast",
    "event_related_group",
    "fit_additive",
    "fit_censored",
    "fit_fooof",
    "fit_linear",
    "fit_polynomial",
    "fit_robust",
    "irasa",
    "map_band_power",
    "map_exponent",
    "model_table",
    "power_spectrum",
    "segment_coupling",
    "spectrogram",
]
