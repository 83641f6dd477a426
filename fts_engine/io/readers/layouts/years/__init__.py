"""Tables with a row for each year and a column for each month."""
