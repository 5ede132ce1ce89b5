"""Drawing the tail: weighted rows that crowd where a loss is high, and small probabilities."""
