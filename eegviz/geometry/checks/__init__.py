"""Finding what is wrong with surfaces, and with what lies on and in them."""
