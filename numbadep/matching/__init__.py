"""Samples whose own correlation is the target: the iterative adjustment, and swaps."""
