"""The Lagrangian dual: subproblems, cuts and the bundle method."""
