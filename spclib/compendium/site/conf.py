"""Sphinx's settings."""

import gc
import sys

from spclib import __version__

# A quarter of the build would go to collecting garbage, and a tenth to a grammar that jsonschema can do without.
gc.set_threshold(1_000_000)
sys.modules["rfc3987_syntax"] = None  # type: ignore[assignment]

project, release = "spclib", __version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
extensions += ["spclib.compendium.site.extension", "spclib.compendium.site.docstrings"]
exclude_patterns = ["files"]
smartquotes = False  # they would make a dash of --fresh

# The notebooks and docs are written for Jupyter and GitHub, so MyST's own syntax stays text.
nb_execution_mode = "off"
nb_render_text_lexer = "none"
myst_enable_extensions = ["dollarmath", "strikethrough"]
myst_disable_syntax = ["myst_role", "myst_target", "myst_line_comment", "myst_block_break"]
myst_dmath_double_inline, myst_dmath_allow_labels = True, False
myst_all_links_external = True  # the extension resolves them
suppress_warnings = ["myst.strikethrough", "misc.highlighting_failure"]  # a sample of JSON may hold dots

# MathJax sees the formulas alone, so a dollar or a backslash in a table stays as it is. Its menu would load more files.
myst_update_mathjax = False
mathjax_path = "mathjax/tex-chtml-full.js"
mathjax3_config = {"startup": {"elements": ["article .math"]}, "options": {"enableMenu": False}}

default_role = "py:obj"
add_module_names = False
autodoc_typehints = "none"
autodoc_member_order = "bysource"
autodoc_inherit_docstrings = False
autodoc_mock_imports = ["IPython", "matplotlib", "sklearn", "statsmodels", "distributed", "pooch"]  # slow to import
autodoc_mock_imports += ["scipy.optimize", "scipy.signal", "scipy.stats"]
napoleon_google_docstring, napoleon_use_rtype, napoleon_use_ivar = False, False, True
toc_object_entries_show_parents = "hide"

html_theme = "sphinx_book_theme"
html_title = "spclib"
html_static_path, html_css_files = ["static"], ["site.css"]
html_js_files = [(name, {"defer": "defer"}) for name in ("fitting.js", "site.js")]
html_favicon = "static/icon.svg"
html_copy_source = html_use_index = html_domain_indices = html_show_copyright = False
html_show_search_summary = False  # it fetches each page, which a browser forbids under file://
html_context = {"default_mode": "auto"}
html_theme_options = {
    "use_download_button": False,
    "use_fullscreen_button": False,
    "footer_content_items": [],
    "navbar_persistent": [],
    "logo": {"text": "spclib", "image_light": "static/icon.svg", "image_dark": "static/icon.svg"},
}
