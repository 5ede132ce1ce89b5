"""The boundary: reading what users hold, and giving results back in kind.

Only this folder and ``marginals/reading.py`` know what other libraries' objects look like.
"""
