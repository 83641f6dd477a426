"""Is it more than chance? Tests against surrogates."""
