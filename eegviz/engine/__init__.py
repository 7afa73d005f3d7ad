"""Background jobs. Private: see `eegviz` for the public names."""
