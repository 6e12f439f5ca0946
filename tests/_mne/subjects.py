"""Small recordings of white noise."""

import mne
import numpy as np

import spectral_confounds as sc

NAMES = ["Fz", "C3", "Cz", "C4", "Oz"]


def subject(seed, names=NAMES, sfreq=100, tmin=-0.5):
    data = 1e-6 * np.random.default_rng(seed).normal(size=(9, len(names) + 1, 150))
    info = mne.create_info([*names, "EOG"], sfreq, ["eeg"] * len(names) + ["eog"])
    events = np.c_[200 * np.arange(9), np.zeros(9, int), [1, 2, 3] * 3]
    return mne.EpochsArray(data, info, events, tmin, {"rest": 1, "task/a": 2, "task/b": 3})


def continuous(seed):
    data = 1e-6 * np.random.default_rng(seed).normal(size=(len(NAMES), 3000))
    raw = mne.io.RawArray(data, mne.create_info(NAMES, 100, "eeg"))
    return raw.set_annotations(mne.Annotations([1, 8, 15, 22], 6, ["rest", "task"] * 2))


def with_alpha(seed):
    trials = sc.simulate.alpha_trials(20, exponent=1, amplitude=12, sfreq=128, rng=seed).data
    events = np.c_[400 * np.arange(20), np.zeros(20, int), [1, 2] * 10]
    info = mne.create_info(["Oz"], 128, "eeg")
    return mne.EpochsArray(1e-6 * trials[:, None], info, events, 0, {"rest": 1, "task": 2})
