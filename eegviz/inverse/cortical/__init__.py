"""Cortical mapping: from the electrodes to the potential and current on every surface."""
