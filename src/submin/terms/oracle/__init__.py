"""Terms known only through the user's functions."""
