"""Sphinx's settings for the manual. CONTRIBUTING.md has the command."""

import gistel

project = "gistel"
release = gistel.__version__
author = "The gistel contributors"

# The source folder is the repository, so that a link works both there and on the site.
root_doc = "docs/index"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/*", "notebooks/*.ipynb", "gistel/*/data/LICENSE.md"]

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["dollarmath", "html_image"]
myst_heading_anchors = 3
nb_execution_mode = "off"  # the notebooks are stored with their outputs, and the tests run them
nb_merge_streams = True

default_role = "code"
autodoc_typehints = "none"  # the docstrings give the types in words
autodoc_member_order = "groupwise"
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_rtype = False

html_theme = "furo"
html_title = f"gistel {release}"
html_show_copyright = False


def _is_private(_app, parent_kind, name, *_):
    """Leave out the members of the classes. Their fields stand in their signatures, and only `replace` is public."""
    return True if parent_kind == "class" and name != "replace" else None


def setup(app):
    app.connect("autodoc-skip-member", _is_private)
