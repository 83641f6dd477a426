"""Comparisons between groups of records."""
