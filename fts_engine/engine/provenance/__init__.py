"""Where a lazy array came from, in our own terms, so that a saved run is known again."""
