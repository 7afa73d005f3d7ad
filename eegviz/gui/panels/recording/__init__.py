"""The Recording step: review, marks, averaging and the phases of a spike."""
