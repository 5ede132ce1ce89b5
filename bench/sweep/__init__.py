"""Every public call beside a plain baseline or a peer: ``python -m bench.sweep``."""
