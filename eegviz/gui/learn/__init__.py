"""The Learn menu: lessons, studies and presenting. Private: see `eegviz` for the public names."""
