"""The papers' experiments. Private: see `eegviz` for the public names."""
