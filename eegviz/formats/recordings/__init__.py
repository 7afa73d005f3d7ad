"""Reading recordings. `read.read_recording` is the way in."""
