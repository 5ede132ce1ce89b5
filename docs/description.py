"""A build hook that makes the package's description from the README.

There its relative links would lead nowhere. They are pointed at ``Repository`` under
``[project.urls]``. Without that, each becomes the page's path in the source distribution.
"""

import re
from pathlib import Path

from hatchling.metadata.plugin.interface import MetadataHookInterface

RELATIVE_LINK = re.compile(r"(?P<picture>!?)\[(?P<text>[^\]]*)\]\((?P<path>(?!\w+:|#)[^)]*)\)")


def standalone(readme: str, repository: str | None) -> str:
    def rewritten(link: re.Match[str]) -> str:
        picture, text, path = link.groups()
        if repository is None:
            return f"{text} (`{path}`)"
        view = "raw" if picture else "blob"
        return f"{picture}[{text}]({repository.rstrip('/')}/{view}/main/{path})"

    return RELATIVE_LINK.sub(rewritten, readme)


class Description(MetadataHookInterface):
    def update(self, metadata: dict) -> None:
        readme = Path(self.root, "README.md").read_text(encoding="utf-8")
        text = standalone(readme, metadata.get("urls", {}).get("Repository"))
        metadata["readme"] = {"content-type": "text/markdown", "text": text}
