"""Giving a sample a dependence by moving its values: Iman-Conover, blocks and hierarchies."""
