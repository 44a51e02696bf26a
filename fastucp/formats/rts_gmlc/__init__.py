"""The source tables of RTS-GMLC, which are also Prescient's input format."""
