"""Bénar's probability maps: every combination of a few grid points, tested."""
