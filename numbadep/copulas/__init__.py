"""Copulas. ``base.py`` says what a family must do, and each family has a file of its own.

Beside them stand what follows from a family alone, trees of copulas, and ``fits/`` to data.
"""
