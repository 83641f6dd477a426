"""Confidence intervals for exponents."""
