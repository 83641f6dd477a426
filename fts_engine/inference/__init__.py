"""How sure is it? Intervals, crossovers, significance and diagnosis."""
