"""Cases, results and the checker. Nothing here imports Numba."""
