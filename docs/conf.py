"""The manual as a site: ``sphinx-build -W docs site``. With ``-W``, a broken link fails."""

project = "numbadep"
extensions = ["myst_parser"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
html_theme = "furo"
html_title = project
html_show_copyright = False
