"""Steps that turn series into series: seasons, increments, cycles and slow trends."""
