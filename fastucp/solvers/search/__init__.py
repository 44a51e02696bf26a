"""Schedules from the multipliers: beam search, and annealing with restarts."""
