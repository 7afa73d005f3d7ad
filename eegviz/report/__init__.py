"""Reports and exports. Private: see `eegviz` for the public names."""
