"""Building a head in the window. Private: see `eegviz` for the public names."""
