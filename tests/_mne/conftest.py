import mne
import pytest


@pytest.fixture(autouse=True)
def _quiet():
    with mne.use_log_level("error"):
        yield
