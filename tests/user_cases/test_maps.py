"""Time-frequency maps, clusters and the scalp."""

import mne
import numpy as np
import pytest
from scipy import signal, sparse

import spectral_confounds as sc

from . import inputs
from .case import GROUP, MAPS, SERIES, one_warning, told
from .inputs import GRID, TIMES
from .table import POSITIONS, over


@over(38, where=lambda case: case.kind == MAPS)
def test_the_part_between_edges_of_nan_is_used(case):
    blank = np.minimum(TIMES - TIMES[0], TIMES[-1] - TIMES) < GRID.edge[:, np.newaxis]
    edge = {"edge": GRID.edge} if case.takes("edge") else {}
    found = case.run(power=np.where(blank, np.nan, case.inputs["power"]), **edge)[case.answer]
    expected = case.run(**edge)[case.answer]
    middle = (..., ~blank.any(axis=0)) if expected.shape[-1] == TIMES.size else ...
    # A split learns its rhythms from the times that it has; the noise here is about 0.15.
    slack = 0.04 if case.takes("exclude") else 1e-9
    np.testing.assert_allclose(found[middle], expected[middle], atol=slack)


@over(38, where=lambda case: case.kind == SERIES)
def test_the_intact_stretches_of_a_long_recording_are_used_on_request(case):
    data = sc.simulate.colored_noise(120 * inputs.SFREQ, inputs.SFREQ, 1.5, rng=0)
    holed = data.copy()
    holed[3000:3300] = np.nan
    found, message = told(lambda: case.run(data=holed, segment=2))
    assert np.isnan(found[case.answer]).all()
    assert "skip_nan=True" in message
    found = case.run(data=holed, segment=2, skip_nan=True)[case.answer]
    expected = case.run(data=data, segment=2)[case.answer]
    assert np.median(found / expected) == pytest.approx(1, abs=0.02)


@over(39, each=lambda case: ["Nyquist", "cycle"])
def test_a_band_that_crosses_nyquist_or_0_hz_is_named(case, item):
    near = item == "Nyquist"
    if case.takes("segment"):
        given = {"freqs": [10, 63]} if near else {"freqs": [1.5, 10]}
    elif case.takes("freqs"):
        given = {"freqs": np.geomspace(4, 60 if near else 32, 12), "n_cycles": 5 if near else 0.8}
    elif near:
        given = {"freq_range": (3, 60), "n_cycles": 3}
    else:  # one number for all wavelets: none would be left to follow the background
        with pytest.raises(ValueError, match=r"n_cycles=0\.8 must be at least 1"):
            case.call(n_cycles=0.8)
        return
    fault = "crosses the Nyquist frequency" if near else "holds less than one cycle"
    one_warning(lambda: case.call(**given), rf"At [\d. to]+ Hz the \S+ (band )?{fault}")


def compare(case, a, b, **options):
    """Test two groups of maps."""
    if case.takes("b"):
        return case.call(a=a, b=b, **options)
    design = sc.stats.design(np.arange(len(a) + len(b)) >= len(a))
    return case.call(maps=np.concatenate([a, b]), design=design, **options)


@over(41)
def test_a_small_noisy_group_is_no_effect_or_draws_a_warning(case):
    rng, silent_hits = np.random.default_rng(0), 0
    for _ in range(60):
        maps = signal.lfilter(np.ones(5), 1, rng.normal(size=(50, 60)))
        result, message = told(lambda m=maps: compare(case, 2 * m[:10], m[10:]))
        silent_hits += not message and result.significant().any()
    assert silent_hits <= 8  # 3 are expected; a plain t-test gives 26


@over(41)
def test_maps_that_differ_by_rounding_have_no_cluster(case):
    a = np.random.default_rng(0).lognormal(size=(14, 40))
    b = np.nextafter(a, np.inf)
    if case.takes("b"):
        given = {"a": a, "b": b, "paired": True}
    else:
        design = sc.stats.design(np.arange(28) >= 14, subject=np.arange(28) % 14)
        given = {"maps": np.concatenate([a, b]), "design": design}
    assert not told(lambda: case.call(**given))[0].labels.any()


@over(42, each=lambda case: ["a list of groups", "adjacency", "a p-value"])
def test_another_tools_habit_is_refused_or_named(case, item):
    maps = np.random.default_rng(0).normal(size=(14, 8, 20))
    chain = sparse.csr_matrix(np.abs(np.subtract.outer(range(8), range(8))) <= 1)
    name = next(iter(case.inputs))
    given, remedy = {
        "a list of groups": ({name: [maps, maps + 1]}, r"cluster_test\(a, b\)|concatenate"),
        "adjacency": ({name: maps, "adjacency": mne.stats.combine_adjacency(20, chain)}, "order"),
        "a p-value": ({name: maps, "threshold": 0.05}, "p-value"),
    }[item]
    with pytest.raises((ValueError, sc.SpectralWarning), match=remedy):
        case.call(**given)


@over(43)
def test_five_pairs_are_told_the_smallest_p(case):
    if case.takes("a"):
        given = {"a": case.inputs["a"][:5]}
    else:
        ((name, values),) = case.inputs.items()
        design = sc.stats.design(np.arange(10) >= 5, subject=np.arange(10) % 5)
        if ".map_" in case.name:
            noise = np.random.default_rng(0).uniform(0.98, 1.02, (10, *values[0].shape))
            values = noise * np.resize(values, noise.shape)
        given = {name: list(values[:10]) if case.kind == GROUP else values[:10], "design": design}
    one_warning(lambda: case.call(**given), "the smallest p possible is 0.0625")


@over(44, each=lambda case: [0.1, 1000])
def test_positions_in_another_unit_are_refused_with_the_factor(case, item):
    positions = case.options.get("positions", POSITIONS[:3] if ".map_" in case.name else POSITIONS)
    given = {"positions": item * positions}
    given |= {"n_channels": len(positions)} if case.takes("n_channels") else {}
    with pytest.raises(ValueError, match=rf"The unit is metres.* by {10 if item < 1 else 1000}\."):
        case.call(**given)
