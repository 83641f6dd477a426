"""The parameters that models share."""
