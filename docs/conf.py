from pyomo_mewcp import __version__

project = "pyomo-mewcp"
release = __version__
copyright = "2026, the pyomo-mewcp developers"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 3
autodoc_member_order = "bysource"
autodoc_typehints = "none"
exclude_patterns = ["_build"]
add_module_names = False
html_theme = "furo"
