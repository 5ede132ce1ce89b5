"""From the tables of a catastrophe model to samples of years."""
