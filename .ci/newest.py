"""Print the path of the newest Python that runs here, among those on the PATH and pyenv's."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

ASK_VERSION = "import ensurepip, sys; print(*sys.version_info[:3])"  # a venv needs ensurepip


def version_of(python: Path) -> list[int]:
    """Return an empty version for one that does not run, such as a shim that is switched off."""
    answer = subprocess.run([python, "-c", ASK_VERSION], capture_output=True, text=True)
    return [int(part) for part in answer.stdout.split()]


folders = [Path(folder) for folder in os.get_exec_path()]
if shutil.which("pyenv"):
    root = subprocess.run(["pyenv", "root"], capture_output=True, text=True).stdout.strip()
    folders += Path(root).glob("versions/*/bin")
found = [path for folder in folders for path in folder.glob("python3.*")]
pythons = [path for path in found if re.fullmatch(r"python3\.\d+", path.name)]
print(max([Path(sys.executable), *pythons], key=version_of))
