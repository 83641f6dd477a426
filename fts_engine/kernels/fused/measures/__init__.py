"""The twins of the other fluctuation methods. Each brings its measure of a segment to `tiles`."""
