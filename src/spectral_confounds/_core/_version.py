"""The version, for the build and for the methods paragraph."""

__version__ = "0.3.0"
