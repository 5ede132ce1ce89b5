"""The rearrangement algorithm, Block RA, the chains and the exact searches."""
