"""The panel and views of the distributed methods. Private: see `eegviz` for the public names."""
