"""The search under any coupling rows. Each period's dispatch cost is a maximum over Benders cuts."""
