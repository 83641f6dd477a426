"""A table of subjects, whose columns become coordinates of the series."""
