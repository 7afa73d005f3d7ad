"""The dipole fit's panel."""
