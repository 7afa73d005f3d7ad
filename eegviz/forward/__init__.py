"""From dipoles to potentials. Private: see `eegviz` for the public names."""
