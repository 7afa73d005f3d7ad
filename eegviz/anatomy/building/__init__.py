"""Making a head from a scan. Private: see `eegviz` for the public names."""
