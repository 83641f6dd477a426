"""The fields' own text layouts. Each says whether it `recognises` a file's first lines, and can `read` it."""
