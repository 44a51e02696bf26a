"""Schedules from the multipliers: beam search, annealing on each period's Benders cuts, and a walk."""
