"""Samples with a given correlation."""
