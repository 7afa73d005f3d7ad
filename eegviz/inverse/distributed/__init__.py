"""Currents spread through the brain. Private: see `eegviz` for the public names."""
