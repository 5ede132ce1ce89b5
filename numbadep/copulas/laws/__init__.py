"""A copula at one strength, as the joint law of its normal scores."""
