"""Lessons. Private: see `eegviz` for the public names."""
