"""All that an interval rests on. It imports no search, and takes no number from one."""
