"""submin beside its peers. Run ``python -m benchmarks --help`` at the root of a checkout."""
