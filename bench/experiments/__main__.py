"""Run every study, with the same options."""

import subprocess
import sys
from pathlib import Path

for name in ("block_ra", "mcmc", "target_sums", "polynomial_fits", "convergence"):
    script = Path(__file__).with_name(f"{name}.py")
    if status := subprocess.run([sys.executable, script, *sys.argv[1:]], check=False).returncode:
        sys.exit(status)
