"""A day-ahead commitment on the forecast, and then real time against what happens."""
