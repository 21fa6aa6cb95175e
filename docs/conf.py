from pygments.lexers import TextLexer
from sphinx.highlighting import lexers

from pyomo_mewcp import __version__

project = "pyomo-mewcp"
release = __version__
copyright = "2026, the pyomo-mewcp developers"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_member_order = "bysource"
autodoc_typehints = "none"
exclude_patterns = ["_build"]
add_module_names = False
html_theme = "furo"

# An `output` block has what the example before it prints. The tests compare the two.
lexers["output"] = TextLexer()
