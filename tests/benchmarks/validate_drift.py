"""Rewrite the tables of error rates and recoveries in docs/drift.md.

python tests/benchmarks/validate_drift.py [planted] [components] [stationary]
"""

import sys
from pathlib import Path

import numpy as np
from harness import markdown_table, replace_between_markers
from scipy import optimize

import spectral_confounds as sc
from spectral_confounds.simulate import Source, session

PAGE = Path(__file__).resolve().parents[2] / "docs" / "drift.md"
N_TRIALS = 700
EPOCH = {"tmin": -1.5, "duration": 2.0}
BASELINE = {"sfreq": 250, "band": (8, 13), "tmin": -1.5, "window": (-1, 0)}
VERDICTS = {
    "Robust or masked": ("robust", "masked"),
    "Confounded": ("confounded",),
    "No effect": ("no effect",),
    "Inconclusive": ("inconclusive",),
}


def run_sessions(n_sessions, seed, source, **options):
    """Yield the trends of one-channel sessions of an hour."""
    for rng in np.random.default_rng(seed).spawn(n_sessions):
        data = session(N_TRIALS, [source], n_channels=1, **EPOCH, **options, rng=rng)
        yield sc.freqslide.drift.time_on_task(
            data.data[:, 0], **BASELINE, onsets=data.onsets, n_resamples=1000, rng=rng
        )


def stationary(n_sessions=200):
    rows = []
    for seed, memory in [(0, 0.0), (2, 0.9)]:
        pvalues = [
            [r.frequency.pvalue, r.frequency.block_pvalue, r.debiased.pvalue]
            for r in run_sessions(n_sessions, seed, Source(), serial_correlation=memory)
        ]
        rows.append([memory, *(f"{rate:.1%}" for rate in np.mean(np.less(pvalues, 0.05), axis=0))])
    return markdown_table(["Serial correlation", "`pvalue`", "`block_pvalue`", "Debiased"], rows)


def planted(n_sessions=100):
    scenarios = {
        "Frequency, −0.2 Hz": (Source(9.5, frequency_drift=-0.2), {}),
        "Power, +3 dB": (Source(9.5, power_drift=3), {}),
        "Exponent, +0.3": (Source(9.5), {"exponent_drift": 0.3}),
    }
    rows = []
    for seed, (name, (source, options)) in enumerate(scenarios.items(), start=10):
        results = list(run_sessions(n_sessions, seed, source, **options))
        slopes = np.nanmean([[r.frequency.slope, r.debiased.slope] for r in results], axis=0)
        verdicts = [str(result.verdict) for result in results]
        counts = [sum(map(verdicts.count, words)) for words in VERDICTS.values()]
        rows.append([name, *(f"{slope:+z.2f}" for slope in slopes), *counts])
    return markdown_table(["Planted in an hour", "Sliding (Hz)", "Debiased (Hz)", *VERDICTS], rows)


def recover_sources(amplitude, places, n_sessions):
    drifts = [
        ("power", {"frequency": 10.5, "power_drift": 3}),
        ("frequency", {"frequency": 11.0, "frequency_drift": -0.4}),
        ("mixed", {"frequency": 9.5, "frequency_drift": -0.4, "power_drift": 3}),
        ("neither", {"frequency": 10.0}),
        ("power", {"frequency": 9.0, "power_drift": 3}),
    ]
    sources = [
        Source(**drift, amplitude=amplitude, position=place)
        for (_, drift), place in zip(drifts, places, strict=True)
    ]
    n, right, errors, n_extra = len(sources), np.zeros(2, dtype=int), [], 0
    for rng in np.random.default_rng(20).spawn(n_sessions):
        data = session(N_TRIALS, sources, n_channels=32, sfreq=125, **EPOCH, rng=rng)
        options = BASELINE | {"sfreq": 125, "n_components": 10, "n_resamples": 1000}
        result = sc.freqslide.drift.alpha_components(
            data.data, **options, positions=data.positions, rng=rng
        )
        kept = np.flatnonzero(result.kept)
        debiased = sc.freqslide.drift.compare_components([result], classify="debiased", rng=0)
        kinds = np.column_stack([result.kind[kept], debiased.components["kind"]])
        likeness = np.abs(np.corrcoef(data.patterns, result.patterns[kept])[:n, n:])
        for source, match in zip(*optimize.linear_sum_assignment(-likeness), strict=True):
            right += kinds[match] == drifts[source][0]
            errors.append(1000 * np.linalg.norm(result.dipoles[kept[match]] - data.dipoles[source]))
        n_extra += max(0, kept.size - n)
    spread = f"{np.median(errors):.1f}, {max(errors):.1f}"
    return f"{len(errors)} of {n * n_sessions}", n_extra, *right, spread


def components(n_sessions=8):
    apart = [(0.03, -0.05, 0.02), (-0.03, -0.05, 0.02), (0.04, 0.0, 0.045), (-0.04, 0.0, 0.045)]
    rows = [
        ["20 µV, 5 cm apart", *recover_sources(20, [*apart, (0, 0.04, 0.045)], n_sessions)],
        ["10 µV, anywhere posterior", *recover_sources(10, [None] * 5, n_sessions)],
    ]
    header = ["Sources", "Found", "Extra", "Right `kind`", "Right debiased class"]
    return markdown_table([*header, "Median, largest error (mm)"], rows)


if __name__ == "__main__":
    studies = {"planted": planted, "components": components, "stationary": stationary}
    for name in sys.argv[1:] or studies:
        table = studies[name]()
        print(table, end="\n\n", flush=True)
        replace_between_markers(PAGE, name, table)
