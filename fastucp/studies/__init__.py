"""Work made of many solves: synthetic fleets, rolling horizons, batches and benchmarks."""
