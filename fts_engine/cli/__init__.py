"""The ``fts`` command: arguments and printing only."""
