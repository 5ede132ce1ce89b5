"""Capital figures."""
