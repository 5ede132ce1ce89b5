"""Benchmarks. Run ``python -m bench`` for the report."""
