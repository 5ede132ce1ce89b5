"""Extremal dependence."""
