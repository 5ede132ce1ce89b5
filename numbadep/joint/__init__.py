"""Joint laws: their draws, transforms and probabilities."""
