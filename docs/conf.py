"""The manual as a site. From the top of a clone: `sphinx-build -W docs build/site`."""

import sys
from pathlib import Path

import mccp

sys.path.insert(0, str(Path(__file__).parent / "extensions"))

project, release = "mccp", mccp.__version__
extensions = [
    "myst_nb", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon",
    "sphinxcontrib.bibtex", "formulas", "interfaces", "results",
]  # fmt: skip
exclude_patterns = ["**/.ipynb_checkpoints"]

myst_enable_extensions = ["deflist", "dollarmath"]
myst_heading_anchors = 3

nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_raise_on_error = nb_execution_show_tb = True
nb_execution_timeout = 300  # for a cell; the first may have to compile
nb_output_stderr = "remove"  # such as the progress of that
nb_merge_streams = True

default_role = "py:obj"
autodoc_member_order = "bysource"
autodoc_typehints = "signature"
autodoc_type_aliases = {"ArrayLike": "ArrayLike"} | dict.fromkeys(
    ("Array", "Flags", "Floats", "Ints"), "ndarray"
)
autosummary_generate = False
maximum_signature_line_length = 90
napoleon_use_param = napoleon_use_rtype = False  # so that names can share a description
napoleon_custom_sections = [("Attributes", "params_style")]
toc_object_entries_show_parents = "hide"

bibtex_bibfiles = ["bibliography.bib"]
bibtex_default_style = "plain"
bibtex_reference_style = "author_year"

html_theme, html_title = "furo", "mccp"
html_show_copyright = False
html_sourcelink_suffix = ""  # so that a notebook's source can be opened as a notebook
html_static_path, html_css_files = ["static"], ["site.css"]
