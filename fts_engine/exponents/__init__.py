"""From cubes to exponents: fits, pooling, local slopes, spectra and models of h(q)."""
