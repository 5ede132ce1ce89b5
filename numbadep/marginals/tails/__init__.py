"""How far a marginal's tail can be trusted, and what is done beyond that.

``precision.py`` has every such limit. Within them, ``inversion.py`` mends a law's far quantiles and
``far_probabilities.py`` its far probabilities, ``far_quantiles.py`` tells which values are sure,
and ``integrals.py`` finds how far an integral must go. ``extrapolation.py`` goes on past them.
"""
