"""Extreme values of a risk figure over all dependences, each with a proof.

Every proof has two ends. One is what a real coupling of the marginals attains, and the other a
limit that no coupling can pass. A best case is the worst case of the negated risks, so most of the
code looks at the upper tail of ``side * X``, whose probability it calls ``mass``.
"""
