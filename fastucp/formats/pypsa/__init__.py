"""PyPSA networks in, and schedules back out. Only `source` is imported unless a network is at hand."""
