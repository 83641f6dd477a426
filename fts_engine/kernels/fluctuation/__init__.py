"""Each fluctuation method's measure of a segment, and the way from those to F(q, s)."""
