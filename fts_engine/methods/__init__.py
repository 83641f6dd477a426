"""The estimators: each checks its arguments, names a kernel and calls the engine."""
