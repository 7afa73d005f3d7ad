"""Sources from the poles of rational approximants on slices (Leblond 2014)."""
