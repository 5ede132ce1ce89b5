"""Sorting, ranking, moving, multiplying and shuffling columns, which every method needs."""
