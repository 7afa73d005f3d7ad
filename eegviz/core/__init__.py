"""Errors, progress, settings and caches. Private: see `eegviz` for the public names."""
