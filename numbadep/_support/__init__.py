"""Input checks, labels, errors, threads and progress."""
