"""From the correlation that risks are to have, to the latent value that gives it."""
