"""The sparse coder, for planes in which most samples repeat a neighbour."""
