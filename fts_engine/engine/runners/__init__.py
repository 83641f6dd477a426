"""One way to run a kernel for each kind of result: cubes, direct estimates, series, ensembles and extremes."""
