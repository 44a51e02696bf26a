"""Setting methods, and HiGHS, side by side."""
