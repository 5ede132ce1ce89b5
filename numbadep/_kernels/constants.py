"""What kernels and Python must agree on. It stands here so that a change renews the cache."""

LEVEL_ROUNDING = 2.0**-51  # 0.07 * 100 is 7.000000000000001, and means 7
MAX_ROWS = 2**31 - 1  # row numbers are kept in 32 bits
