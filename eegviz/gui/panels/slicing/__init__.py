"""The slicing method at work: its panel, and the views of its slices and poles."""
