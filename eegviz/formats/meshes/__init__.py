"""Surface files, in and out."""
