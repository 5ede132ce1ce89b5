"""The chance that a law's scores all lie within their limits, to a relative error."""
