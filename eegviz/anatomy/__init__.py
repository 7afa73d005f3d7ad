"""Heads, MRI volumes, atlases and sources. Private: see `eegviz` for the public names."""
