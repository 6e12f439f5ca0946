"""The cluster test of one of a map's measures."""

from dataclasses import replace

import numpy as np

from ...._core import FloatArray, hold_warnings
from ..._cluster import ClusterTest
from .._cluster_effect import cluster_effect
from .._design import Design
from ._options import MapOptions


def find_clusters(
    maps: FloatArray, design: Design, options: MapOptions, model_error: FloatArray | None = None
) -> ClusterTest:
    """Test the effect on (n_recordings, ...), with the model's error counted in each point's t."""
    if model_error is not None:
        # Shrinking the effect lowers t just as a larger standard error would.
        test = design.test(maps)
        surplus = test.estimate * (1 - test.stderr / test.widened(model_error).stderr)
        maps = maps - np.multiply.outer(design.regressor, np.nan_to_num(surplus))
    with hold_warnings():  # the notes say more of gaps, and the options spoke of too few subjects
        clusters = cluster_effect(
            maps,
            design,
            adjacency=options.adjacency,
            method=options.method,
            n_resamples=options.n_resamples,
            rng=options.seed,
            n_jobs=options.n_jobs,
            progress=False,
        )
    return replace(clusters, ch_names=options.ch_names, _positions=options.positions)
