"""Both streams of random numbers, drawn for a whole block of series in one call."""
