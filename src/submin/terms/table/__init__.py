"""Terms given by all their values."""
