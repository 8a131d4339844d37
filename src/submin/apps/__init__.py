"""Applications, one module each: from data to a submodular function to an answer."""
