"""Where distributed currents may flow. Private: see `eegviz` for the public names."""
