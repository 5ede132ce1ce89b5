"""Extreme values of a risk figure over all dependences. Searches propose, and the proof decides.

``searches/`` hands over evidence, and never a number: a coupling for the end that is attained, and
a split, prices or multipliers for the limit. ``proof/`` works out both ends from that.
``refine.py`` runs the searches until the ends meet.

A best case is the worst case of the negated risks. So the code looks at ``side`` times each risk,
and makes the *merit*, which is ``side`` times the figure, as high as it can be.
"""
