"""From whatever the user passes to a batch of labelled series."""
