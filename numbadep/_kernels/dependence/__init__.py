"""Quantile maps and correlations, for the samplers and the slopes."""
