"""A person's head in files. Private: see `eegviz` for the public names."""

from eegviz.formats.heads.read import read_head

__all__ = ["read_head"]
