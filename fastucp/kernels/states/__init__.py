"""The paper's methods, over whole-fleet on/off states: the state table, DP and ants."""
