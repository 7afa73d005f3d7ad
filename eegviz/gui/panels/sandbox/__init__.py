"""The sandbox: editing a simulation. Private: see `eegviz` for the public names."""
