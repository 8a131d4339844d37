"""The solvers, their results, and the independent check of those. Begin with `rounds`."""
