"""The case and what is computed from it. Private: see `eegviz` for the public names."""
