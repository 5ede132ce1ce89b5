"""The ``Bound`` that users get, and its tables. No interval rests on these."""
