"""From potentials to sources. Private: see `eegviz` for the public names."""
