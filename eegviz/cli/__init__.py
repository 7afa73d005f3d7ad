"""The command line. Private: see `eegviz` for the public names."""
