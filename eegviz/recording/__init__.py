"""Channels, caps, filters, averages and noise. Private: see `eegviz` for the public names."""
