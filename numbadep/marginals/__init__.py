"""What a marginal is, and its discretisation."""
