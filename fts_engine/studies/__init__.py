"""Monte Carlo studies of an estimator's error."""
