"""Variograms and prediction."""
