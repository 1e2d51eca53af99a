import nx_khop

project = "nx-khop"
author = "the nx-khop developers"
copyright = f"2026, {author}"
release = nx_khop.__version__

extensions = [
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "numpydoc",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["_build", "examples"]
default_role = "py:obj"
autodoc_typehints = "none"
numpydoc_show_class_members = False
sphinx_gallery_conf = {
    "examples_dirs": "examples",
    "gallery_dirs": "auto_examples",
    "within_subsection_order": "FileNameSortKey",
    "download_all_examples": False,
}

html_theme = "pydata_sphinx_theme"
html_title = "nx-khop"
html_sidebars = {"*": []}
html_theme_options = {"header_links_before_dropdown": 5}


def _drop_backends_section(app, what, name, obj, options, lines):
    """NetworkX appends a section that numpydoc does not know."""
    stripped = [line.strip() for line in lines]
    if "Backends" in stripped:
        del lines[stripped.index("Backends") :]


def setup(app):
    app.connect("autodoc-process-docstring", _drop_backends_section, priority=100)
