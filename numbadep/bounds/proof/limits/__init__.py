"""What no coupling can pass. Each limit is proven, and errs only on the safe side."""
