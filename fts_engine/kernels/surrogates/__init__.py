"""Random copies of series, from given random numbers."""
