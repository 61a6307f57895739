"""Sphinx's settings for `make docs`."""

import re
from pathlib import Path

import jupytext
from sphinx.application import Sphinx

from uav_gym import __version__

project, release = "uav-gym", __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 3

default_role = "literal"  # Docstrings quote names as Markdown does.
autodoc_typehints = "none"
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
napoleon_use_param = False  # With the next line, `a, b: meaning` stays one item.
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_custom_sections += ["Action", "Observation", "Reward", "Start", "End"]
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"uav-gym {release}"
html_show_copyright = False
html_copy_source = False
html_static_path = ["site.css"]
html_css_files = ["site.css"]

KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}


def offer_notebook(app: Sphinx, page: str, source: list[str]) -> None:
    """Write a notebook's page for Jupyter too, without its pictures and links, and link to that."""
    if not page.startswith("notebooks/"):
        return
    text = re.sub(r"(?m)^!\[.*\n", "", source[0])
    notebook = jupytext.reads(re.sub(r"\[([^]]+)\]\(\.\./[^)]+\)", r"\1", text), "md")
    notebook.metadata = {"kernelspec": KERNEL}
    path = Path(app.outdir, f"{page}.ipynb")
    path.parent.mkdir(parents=True, exist_ok=True)
    jupytext.write(notebook, path)
    link = f'<p><a href="{path.name}" download>Download it for Jupyter</a></p>'
    source[0] = source[0].replace("\n## ", f"\n{link}\n\n## ", 1)


def setup(app: Sphinx) -> None:
    app.connect("source-read", offer_notebook)
