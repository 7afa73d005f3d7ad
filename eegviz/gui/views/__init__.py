"""Widgets that draw. Private: see `eegviz` for the public names."""
