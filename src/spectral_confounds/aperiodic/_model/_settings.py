"""What a fit may use, and how readily it does."""

from dataclasses import dataclass

from ._blur import Blur


@dataclass(frozen=True)
class Terms:
    """Which named terms may be taken up. With none, the background is a law and its departure."""

    knee: bool = False
    floor: bool = False
    muscle: bool = False
    two_slopes: bool = False
    heavy_flanks: bool = False


@dataclass(frozen=True)
class Policy:
    """How a fit trades noise against bias."""

    least_bend: float  # in chi-square: less evidence drops the departure; 0 also keeps all terms
    looseness: float  # scales the departure's prior
    valley_pull: float  # one over the share of the model that peaks are expected to hold
    # A peak too weak to report still tilts a background that ignores it, so the background is
    # averaged over models that pay only this share of BIC's penalty for each peak.
    peak_charge: float
    # A wide bump may be a peak or a bend, and a choice between them flips with the noise. Caution
    # holds the background up to the valleys, and averages it over more models.
    caution: float = 0.0


# For an exponent: as steady as the data allow. Noise alone bends one law in twenty, slightly.
_FRUGAL = Policy(least_bend=7.8, looseness=1.0, valley_pull=20.0, peak_charge=0.5, caution=3.5)
# For the law under named terms. They say what a wide bump is, and caution would distort them.
_NAMED = Policy(least_bend=25.0, looseness=1.0, valley_pull=10.0, peak_charge=0.5)
# For what stands out of the background: it bends freely, so that a knee is no rhythm.
SUPPLE = Policy(least_bend=0.0, looseness=2.5, valley_pull=8.0, peak_charge=0.6)
# For the power of rhythms: weak peaks count too, or noise would hand them to the background. At a
# lower charge, noise itself passes for them.
THOROUGH = Policy(least_bend=0.0, looseness=3.2, valley_pull=2.0, peak_charge=0.26)
# For a fit that several spectra share. A peak that it misses is missed alike in all of them, but
# one that noise made is largest in the noisiest.
SHARED = Policy(least_bend=0.0, looseness=0.8, valley_pull=5.0, peak_charge=1.0)

EVERY_TERM = Terms(knee=True, floor=True, muscle=True, two_slopes=True, heavy_flanks=True)


def exponent_policy(terms: Terms) -> Policy:
    """Return the policy of a fit whose aim is the exponent."""
    return _FRUGAL if terms == Terms() else _NAMED


@dataclass(frozen=True)
class Settings:
    """All that shapes a fit but the spectra and their frequencies."""

    terms: Terms
    policy: Policy
    blur: Blur | None
    peak_in: tuple[float, float] | None
    max_n_peaks: int
    width_limits: tuple[float, float]
    least_height: float  # in log10 power

    @property
    def n_forced(self) -> int:
        """The number of peaks that are kept in any case."""
        return int(self.peak_in is not None)
