import inspect
import itertools
from functools import partial

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage, sparse, stats

import spectral_confounds as sc
from spectral_confounds.stats import cluster_test


def smooth_maps(n_subjects, shape, seed, effect=0.0):
    noise = np.random.default_rng(seed).normal(size=(n_subjects, *shape))
    maps = ndimage.gaussian_filter(noise, (0, *[1.0] * len(shape)))
    return maps / maps.std() + effect


def as_sets(masks):
    return {frozenset(np.flatnonzero(mask)) for mask in masks}


def clusters_of(labels):
    return as_sets(labels == k for k in range(1, labels.max() + 1))


def ring(n_channels, reach=1):
    distance = abs(np.subtract.outer(np.arange(n_channels), np.arange(n_channels)))
    return np.minimum(distance, n_channels - distance) <= reach


@pytest.mark.parametrize("shape", [(80,), (12, 30), (5, 6, 9)])
def test_one_sample_equals_mne(shape):
    maps = smooth_maps(9, shape, 1, effect=0.3)
    t, masks, pvalues, _ = mne.stats.permutation_cluster_1samp_test(
        maps, n_permutations=512, out_type="indices", verbose="error"
    )
    ours = cluster_test(maps)
    assert ours.exact
    assert_allclose(ours.statistic, t)
    assert len(masks) == len(ours.pvalues) > 1
    for points, pvalue in zip(masks, pvalues, strict=True):
        (label,) = set(ours.labels[points])
        assert (ours.labels == label).sum() == points[0].size
        assert ours.scores[label - 1] == pytest.approx(t[points].sum())
        assert ours.pvalues[label - 1] == pytest.approx(pvalue, abs=1.01 / 256)


def test_two_groups_with_real_neighbours_equal_mne(visual_task):
    adjacency = mne.channels.find_ch_adjacency(visual_task.info, "eeg")[0]
    epochs = visual_task.get_data()
    after, before = epochs[:14, :, 160:190], epochs[14:25, :, 60:90]
    everything = mne.stats.combine_adjacency(adjacency, 30)
    theirs = partial(
        mne.stats.permutation_cluster_test,
        [after, before],
        threshold=stats.t.ppf(0.975, 23),
        stat_fun=mne.stats.ttest_ind_no_p,
        adjacency=everything,
        out_type="mask",
        verbose="error",
    )
    t, masks, _, _ = theirs(n_permutations=2)
    for neighbors in (adjacency, everything):
        ours = cluster_test(after, before, adjacency=neighbors, n_resamples=1)
        assert_allclose(ours.statistic, t)
        assert clusters_of(ours.labels) == as_sets(masks)
    # For two groups MNE's null takes the largest signed sum, so only one tail compares.
    seed = "rng" if "rng" in inspect.signature(theirs.func).parameters else "seed"
    pvalues = theirs(n_permutations=500, tail=1, **{seed: 0})[2]
    options = {"threshold": ours.threshold, "alternative": "greater", "n_resamples": 5000}
    ours = cluster_test(after, before, adjacency=adjacency, rng=0, **options)
    assert_allclose(ours.pvalues, np.sort(pvalues), atol=0.06)


def plain_scores(t, threshold, adjacency, min_neighbors):
    """Prune by a loop, then take connected components of the whole graph."""
    graph = sparse.csr_array(mne.stats.combine_adjacency(sparse.csr_array(adjacency), t.shape[1]))
    others = (adjacency & ~np.eye(len(t), dtype=bool)).astype(int)
    scores = []
    for mask in (t > threshold, t < -threshold):
        while (lonely := mask & (others @ mask < min_neighbors)).any():
            mask = mask & ~lonely
        points = np.flatnonzero(mask)
        labels = sparse.csgraph.connected_components(graph[points][:, points])[1]
        scores += list(np.bincount(labels, t.ravel()[points]))
    return sorted(scores, key=abs, reverse=True)


@pytest.mark.parametrize("min_neighbors", [0, 1, 2])
def test_pruning_holds_in_every_relabelling(min_neighbors):
    maps, adjacency = smooth_maps(7, (10, 9), 2, effect=0.2), ring(10, reach=2)
    ours = cluster_test(
        maps[:4], maps[4:], adjacency=adjacency, min_neighbors=min_neighbors, threshold=1
    )
    plain = []
    for chosen in itertools.combinations(range(7), 4):
        t = stats.ttest_ind(maps[list(chosen)], np.delete(maps, chosen, axis=0)).statistic
        plain.append(plain_scores(t, 1, adjacency, min_neighbors))
    null = np.array([abs(scores[0]) if scores else 0 for scores in plain])
    assert_allclose(ours.scores, plain[0])
    assert_allclose(ours.null_distribution, null)
    assert_allclose(ours.pvalues, [(null >= abs(score)).mean() for score in plain[0]])


@settings(max_examples=25, deadline=None, derandomize=True, database=None)
@given(shape=st.lists(st.integers(1, 9), min_size=1, max_size=3), seed=st.integers(0, 99))
def test_the_papers_variant_equals_a_plain_loop(shape, seed):
    maps = np.random.default_rng(seed).normal(size=(7, *shape))
    splits = itertools.combinations(range(7), 3)
    differences = np.array([maps[list(s)].mean(0) - np.delete(maps, s, 0).mean(0) for s in splits])
    z = stats.zscore(differences, ddof=1)
    labels = [ndimage.label(abs(one) > 1.2, np.ones([3] * len(shape)))[0] for one in z]
    ours = cluster_test(maps[:3], maps[3:], method="z_count", threshold=1.2)
    assert_allclose(ours.statistic, z[0])
    assert clusters_of(ours.labels) == clusters_of(labels[0])
    assert_array_equal(
        ours.null_distribution, [np.bincount(x.ravel())[1:].max(initial=0) for x in labels]
    )


@pytest.mark.parametrize(
    ("two_groups", "method"), [(False, "t_sum"), (True, "t_sum"), (True, "z_count")]
)
def test_about_five_in_a_hundred_null_studies_are_rejected(two_groups, method):
    rejected = []
    for seed in range(600):
        maps = smooth_maps(18, (8, 25), seed)
        groups = (maps[:8], maps[8:]) if two_groups else (maps,)
        rejected.append(
            cluster_test(*groups, method=method, n_resamples=99, rng=seed).significant().any()
        )
    assert 0.025 < np.mean(rejected) < 0.075


def test_pairing_removes_subject_offsets_and_keeps_the_sign():
    offsets = 100 * np.random.default_rng(0).normal(size=(12, 1))
    a, b = offsets + smooth_maps(12, (40,), 1), offsets + smooth_maps(12, (40,), 2, effect=2)
    paired = cluster_test(a, b, paired=True, rng=0)
    assert_allclose(paired.statistic, stats.ttest_rel(a, b).statistic)
    assert paired.scores[0] < 0
    assert paired.pvalues[0] < 0.01
    unpaired = cluster_test(a, b, rng=0)
    assert not unpaired.significant().any()
    assert all(column.size == 0 for column in unpaired.to_table().values())


@pytest.mark.parametrize("effect", [5, 1e7])
def test_the_observed_labels_always_count(effect):
    maps = smooth_maps(10, (20,), 0, effect) * 1e-15
    pvalues = [
        cluster_test(maps, alternative=side, n_resamples=1024).pvalues
        for side in ("greater", "two-sided", "less")
    ]
    assert [list(p) for p in pvalues] == [[1 / 1024], [2 / 1024], []]


def test_bad_points_join_no_cluster():
    maps = smooth_maps(12, (3, 20), 0, effect=4)
    maps[:, 1], maps[5, 2, 10] = 0.1, np.nan
    with pytest.warns(sc.SpectralWarning, match=r"statistic\[1, 0\] \(21 of 60") as caught:
        result = cluster_test(maps, rng=0)
    assert len(caught) == 1
    assert_array_equal(np.isnan(result.statistic), result.labels == 0)
    assert sorted(result.to_table()["n_points"]) == [9, 10, 20]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"b": np.ones((5, 4, 6)), "paired": True}, "a has 8 and b has 5"),
        ({"b": np.ones((8, 6, 4))}, "one shape"),
        ({"b": np.ones((1, 4, 6))}, "at least 2"),
        ({"adjacency": ring(6)}, r"np.moveaxis\(a, 2, 1\)"),
        ({"adjacency": np.ones((4, 3))}, "square"),
        ({"min_neighbors": 1}, "needs an adjacency"),
        ({"adjacency": ring(4), "min_neighbors": 3}, "more than 2 neighbours"),
        ({"threshold": -2}, "above 0"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        cluster_test(smooth_maps(8, (4, 6), 0), **options)


def plain_tfce(t, graph, start, step, h_power=2, e_power=0.5):
    """One search for connected components at each threshold."""
    scores, last = np.zeros(t.size), 0
    for height in np.arange(start, abs(t).max(), step):
        for sign in (1, -1):
            points = np.flatnonzero(sign * t.ravel() > height)
            if points.size:
                labels = sparse.csgraph.connected_components(graph[points][:, points])[1]
                extent = np.bincount(labels)[labels] ** e_power
                scores[points] += sign * extent * height**h_power * (height - last)
        last = height
    return scores.reshape(t.shape)


@settings(max_examples=12, deadline=None, derandomize=True, database=None)
@given(
    shape=st.lists(st.integers(2, 6), min_size=1, max_size=3),
    start=st.sampled_from([0, 0.7]),
    seed=st.integers(0, 99),
)
def test_enhancement_equals_a_plain_loop_in_the_data_and_the_null(shape, start, seed):
    maps, channels = smooth_maps(7, shape, seed), ring(shape[0])
    graph = sparse.csr_array(mne.stats.combine_adjacency(sparse.csr_array(channels), *shape[1:]))
    steps = {"start": start, "step": 0.5, "h_power": 1.5, "e_power": 0.7}
    ours = cluster_test(maps[:3], maps[3:], adjacency=channels, threshold=steps)
    for k, chosen in list(enumerate(itertools.combinations(range(7), 3)))[::6]:
        t = stats.ttest_ind(maps[list(chosen)], np.delete(maps, chosen, axis=0)).statistic
        plain = plain_tfce(t, graph, **steps)
        assert ours.null_distribution[k] == pytest.approx(abs(plain).max())
        if k == 0:
            assert_allclose(ours.score_map, plain, atol=1e-9)


@pytest.mark.skipif(not mne.utils.check_version("mne", "1.13"), reason="its weights differed")
@pytest.mark.parametrize(("alternative", "tail"), [("two-sided", 0), ("greater", 1), ("less", -1)])
def test_enhancement_equals_mne(alternative, tail):
    maps, steps = smooth_maps(7, (5, 12), 3, 0.2), {"start": 0, "step": 0.4 * (tail or 1)}
    scores, _, pvalues, _ = mne.stats.permutation_cluster_1samp_test(
        maps, steps, n_permutations=128, tail=tail, verbose="error"
    )
    ours = cluster_test(maps, threshold=steps, alternative=alternative)
    assert_allclose(ours.score_map, scores, atol=1e-9)
    if tail >= 0:  # for the lower tail, MNE-Python 1.13 gives its weakest points the smallest p
        assert_allclose(ours.pvalue_map.ravel(), pvalues, atol=1.01 / 64)


def test_enhancement_survives_a_map_with_next_to_no_noise():
    result = cluster_test(smooth_maps(8, (20,), 0, 1e7), method="tfce")
    assert_array_equal(result.pvalue_map, 2 / 256)


def test_a_small_noisy_group_draws_a_warning_and_an_equal_one_does_not():
    maps = smooth_maps(50, (60,), 0)
    cluster_test(maps[:10], maps[10:], n_resamples=9)
    cluster_test(maps[:25] * 2, maps[25:], n_resamples=9)
    with pytest.warns(sc.SpectralWarning, match=r"of 10 spreads (1\.[89]|2) times.*cluster_effect"):
        cluster_test(maps[10:], 2 * maps[:10], n_resamples=9)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_maps_equal_but_for_rounding_have_no_cluster(dtype):
    a = smooth_maps(12, (40,), 0, effect=5).astype(dtype)
    with pytest.warns(sc.SpectralWarning, match="40 of 40"):
        result = cluster_test(np.nextafter(a, dtype(np.inf)), a, paired=True)
    assert result.pvalues.size == 0


def test_other_tools_habits_are_refused_with_the_right_call():
    maps = smooth_maps(16, (8, 50), 0)
    for groups in ([maps[:8], maps[8:]], [maps[:4], maps[4:9], maps[9:]], [maps]):
        with pytest.raises(ValueError, match=r"cluster_test\(a, b\)"):
            cluster_test(groups)
    with pytest.raises(ValueError, match=r"combined for maps of shape \(50, 8\)"):
        cluster_test(maps, adjacency=mne.stats.combine_adjacency(50, sparse.csr_array(ring(8))))
    with pytest.raises(ValueError, match=r"p-value.*threshold=2\.131"):
        cluster_test(maps, threshold=0.05)


def test_too_few_subjects_to_be_significant_draw_a_warning():
    maps = smooth_maps(6, (20,), 0, effect=10)
    for call, smallest in [
        (partial(cluster_test, maps[:5]), "0.0625"),
        (partial(cluster_test, maps[:3], -maps[3:]), "0.1:"),
        (partial(sc.stats.sign_flip_test, maps[:5]), "0.0625"),
    ]:
        with pytest.warns(sc.SpectralWarning, match=f"smallest p possible is {smallest}"):
            call()
    assert cluster_test(maps).significant().all()
    assert cluster_test(maps[:5], alternative="greater").significant().all()


def test_the_plot_shows_the_channel_with_the_effect():
    maps = smooth_maps(12, (5, 6, 20), 0)
    maps[:, 3, 2:4, 5:15] += 4
    result = cluster_test(maps, adjacency=np.eye(5), n_resamples=99, rng=0)
    ax = result.plot(freqs=np.geomspace(4, 30, 6), times=np.arange(20) / 10)
    assert (ax.get_title(), ax.get_yscale()) == ("channel 3", "log")
    assert_array_equal(ax.collections[0].get_array(), result.statistic[3])
    assert np.isfinite(ax.lines[0].get_xdata()).any()
    with pytest.raises(ValueError, match="times has 6 values"):
        result.plot(times=np.arange(6))
    scalp = cluster_test(maps[:, :, 2, 9], adjacency=ring(5), n_resamples=99, rng=0)
    assert scalp.plot(positions=["Fz", "C3", "Cz", "Oz", "C4"]).images
