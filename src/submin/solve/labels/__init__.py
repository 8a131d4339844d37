"""Many labels by expansion moves, and pairs of any sign by roof duality. Begin with `solve`."""
