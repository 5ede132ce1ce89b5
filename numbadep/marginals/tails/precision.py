"""The limits that float64 sets to a quantile function, from the body outward.

A lower tail is asked by its own small probability, which keeps all its digits. So is an upper tail
that has a true ``isf``. Any other upper tail is asked by ``1 - p``, and so is lost much sooner.
"""

HARMLESS_SCORE = 6.0  # up to this normal score, a probability of 1e-9, rounding 1 - p does no harm
HARMLESS = 9.8e-10  # just beyond that score
SCORE_LIMIT = 8.0  # every law can be asked up to this one; soon after it, 1 - p rounds to 1
FAR = 37.0  # the normal score of the smallest probabilities that float64 holds
UNDERFLOW = 1e-300  # soon after this probability, float64 loses digits
TAIL_ACCURACY = 1e-5  # of a far probability that counts as confirmed

# Where only 1 - p can be asked:
EXTRAPOLATED_BELOW = 2.0**-30  # for an integral, smaller probabilities are read off a fitted tail
SMALLEST_SEEN = 2.0**-50  # down to this probability, a rounded 1 - p still brackets the value
LAST_BELOW_ONE = 1 - 2.0**-53
LOST_BESIDE_ONE = (2.0**-56, 2.0**-60)  # 1 less either of these rounds to 1

# For proofs. A grid's probability is mass * k / n, and may then be taken from 1. Each of those
# three steps is off by at most 2**-53, and so is the mass itself: 4 * 2**-53 in all.
NUDGE = 2.0**-51
FARTHEST_SUMMED = 1e-250  # in a tail that keeps its digits

# How SciPy's own inverses fail in a far tail.
FAILURES = (ArithmeticError, RuntimeError, RuntimeWarning, TypeError)
