"""Checks, on the host, of what intervals and tests assume of one record without gaps."""
