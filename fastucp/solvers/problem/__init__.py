"""A case as the solvers see it: resources, and the coupling rows over them."""
