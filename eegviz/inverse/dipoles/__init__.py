"""Equivalent dipoles: their search, their number and their confidence regions."""
