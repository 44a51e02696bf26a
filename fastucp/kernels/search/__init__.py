"""Schedules from the multipliers: beam search, annealing and dives."""
