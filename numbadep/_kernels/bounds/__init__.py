"""Sums over couplings, and the pricing of their rows."""
