"""Moran's I, Geary's C and LISA: esda's statistics, with our own sample and permutations."""
