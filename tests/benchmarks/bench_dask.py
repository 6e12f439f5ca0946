"""Two maps from files: two workers of a local Dask cluster against one core."""

import tempfile
import time
import warnings
from pathlib import Path

import dask
import joblib
import mne
import numpy as np
from distributed import Client, LocalCluster
from harness import report_target, sized
from jobs import SFREQ, TIMING, Cohort, frequency_map, power_map

import spectral_confounds as sc

LOCAL = {
    "host": "127.0.0.1",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
}
# The setting that docs/scale.md advises.
ALLOCATOR = {"MALLOC_TRIM_THRESHOLD_": 2**28, "MALLOC_MMAP_THRESHOLD_": 2**25}
KEEP_MEMORY = {f"distributed.nanny.pre-spawn-environ.{k}": size for k, size in ALLOCATOR.items()}
N_CHANNELS = sized(32, least=4)


def write_study(folder):
    """Save one file for each subject and condition, and return the study that reads them."""
    cohort, paths = Cohort(12, (100, N_CHANNELS)), []
    info = mne.create_info(N_CHANNELS, SFREQ, "eeg")
    for number, trials in enumerate(cohort):
        paths.append(Path(folder) / f"{number:02}-epo.fif")
        mne.EpochsArray(1e-6 * trials, info, tmin=TIMING["tmin"]).save(paths[-1])
    return sc.from_mne(paths).recordings, cohort.design


def timed(recordings, design):
    """Return the seconds and the estimates of the second of two runs."""
    for _ in range(2):
        start = time.perf_counter()
        maps = [
            make(recordings, design, adjacency=np.eye(N_CHANNELS, k=1))
            for make in (frequency_map, power_map)
        ]
    return time.perf_counter() - start, np.concatenate(
        [each.corrected_estimate.ravel() for each in maps]
    )


def on_a_cluster(study, settings):
    with (
        dask.config.set(settings),
        LocalCluster(n_workers=2, threads_per_worker=1, **LOCAL) as cluster,
        Client(cluster),
        joblib.parallel_config(backend="dask"),
    ):
        return timed(*study)


if __name__ == "__main__":
    warnings.simplefilter("ignore", sc.SpectralWarning)
    mne.set_log_level("error")
    with tempfile.TemporaryDirectory() as folder:
        study = write_study(folder)
        alone, expected = timed(*study)
        # Dask leaves its settings in this process's environment, so its defaults come first.
        for name, settings in (("dask_defaults", {}), ("dask", KEEP_MEMORY)):
            shared, found = on_a_cluster(study, settings)
            np.testing.assert_allclose(found, expected, rtol=1e-9)
            report_target(name, alone / shared)
