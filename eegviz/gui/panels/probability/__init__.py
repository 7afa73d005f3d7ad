"""The probability maps' panel."""
