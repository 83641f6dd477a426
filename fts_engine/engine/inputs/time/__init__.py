"""The one time axis: which dimension is time, and its order, step, gaps, zone and calendar."""
