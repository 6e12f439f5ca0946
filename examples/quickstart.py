"""A steeper 1/f background fakes a slower alpha rhythm, and one call catches it."""

import numpy as np
from _common import make_parser, save

import spectral_confounds as sc


def main(argv=None):
    options = make_parser(__doc__).parse_args(argv)
    n_subjects, n_trials = (34, 350) if options.full else (20, 100)

    # Each subject keeps their own alpha frequency. Only the background's exponent changes.
    rng = np.random.default_rng(0)
    alpha = rng.normal(10.5, 0.3, n_subjects)
    design = {"amplitude": 7, "frequency_sd": 0.5, "rng": rng}
    rest, task = (
        [sc.simulate.alpha_trials(n_trials, exponent=x, frequency=f, **design).data for f in alpha]
        for x in (1.0, 1.5)
    )

    # What changed? The spectra say: the background, and not alpha.
    names = ("simulated rest", "simulated task")
    spectra = [sc.aperiodic.power_spectrum(trials, 256).mean() for trials in rest + task]
    pairs = sc.stats.design(np.repeat(names, n_subjects), subject=np.tile(range(n_subjects), 2))
    power = [spectrum.power for spectrum in spectra]
    print(sc.aperiodic.compare_spectra(spectra[0].freqs, power, pairs, rng=rng), end="\n\n")

    # Frequency sliding finds a slower alpha all the same, and the check says why.
    report = sc.freqslide.check_confounds(
        rest, task, 256, (8, 12), paired=True, names=names, rng=rng, n_jobs=options.n_jobs
    )
    print(report, end="\n\n")
    save(report.plot(), options.out, "quickstart")


if __name__ == "__main__":
    main()
