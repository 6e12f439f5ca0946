"""Tests of from_mne."""
