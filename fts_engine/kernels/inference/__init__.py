"""The arithmetic of intervals and tests."""
