"""Widgets that edit the case. Private: see `eegviz` for the public names."""
