"""Searches for extreme couplings. They may be wrong, since ``verify`` checks all they propose."""
