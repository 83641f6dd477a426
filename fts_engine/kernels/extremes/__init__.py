"""Events above a threshold, the maxima of blocks, and their distributions."""
