"""The boundary: reading what users hold, and giving results back in kind.

Only this folder knows what other libraries' objects look like.
"""
