"""Verdicts on memory, trend and multifractality."""
