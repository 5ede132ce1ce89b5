"""The slope of capital in each correlation."""
