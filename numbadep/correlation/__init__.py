"""Correlation matrices: reading, checking, completing and repairing them."""
