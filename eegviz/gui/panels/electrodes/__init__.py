"""The Electrodes step."""
