"""Wavelets, their transform, its maxima lines and leaders."""
