"""Least-cost outputs for a given commitment."""
