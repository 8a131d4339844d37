"""Concave curves of what a set holds in each group."""
