"""Correlation matrices and copulas."""
