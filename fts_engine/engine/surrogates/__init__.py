"""Makes the surrogates of a batch, under the rules on seeds, gaps and bad series."""
