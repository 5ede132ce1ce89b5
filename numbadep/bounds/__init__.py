"""Extreme values of a risk figure over all dependences. Searches propose, and one check decides.

``searches/`` proposes couplings, and ``verify.py`` says what each surely attains. ``limits/`` says
what none can pass. ``refine.py`` runs both until they meet. No interval rests on a search.

A best case is the worst case of the negated risks. So the code looks at ``side`` times each risk,
and makes the *score*, which is ``side`` times the figure, as high as it can be.
"""
