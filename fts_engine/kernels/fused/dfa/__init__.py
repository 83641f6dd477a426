"""The twins of DFA and DCCA: four ways to the variances of detrended segments, and the choice among them."""
