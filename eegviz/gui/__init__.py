"""The window. Private: see `eegviz` for the public names."""
