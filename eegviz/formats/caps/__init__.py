"""Reading and writing electrode positions. `load.load_cap` is the way in."""
