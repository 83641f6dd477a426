"""Fits, spectra, intervals and tests built on the methods and their cubes."""
