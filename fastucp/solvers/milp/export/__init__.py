"""The whole MILP as a file, for any other solver."""
