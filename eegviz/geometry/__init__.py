"""Surfaces, frames, mesh checks and repair. Private: see `eegviz` for the public names."""
