"""How far a marginal's tail can be trusted, and what is done beyond that.

``precision.py`` has every such limit. Within them, ``far_quantiles.py`` confirms single values, and
``integrals.py`` finds how far an integral must go. ``extrapolation.py`` goes on past them.
"""
