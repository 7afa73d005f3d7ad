"""Show where in the brain an EEG signal comes from."""

__version__ = "0.1.0"
