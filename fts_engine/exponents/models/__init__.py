"""Models of h(q), and their fits."""
