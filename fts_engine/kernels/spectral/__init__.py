"""Estimators that work on the periodogram or the autocorrelation."""
