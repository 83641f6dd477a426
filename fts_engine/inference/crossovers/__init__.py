"""Crossovers between scaling regimes."""
