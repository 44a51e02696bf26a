"""The methods. Python owns the loop, the clock and the best schedule so far."""
