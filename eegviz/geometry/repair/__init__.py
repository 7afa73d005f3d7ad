"""Mending surfaces."""
