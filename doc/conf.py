import nx_khop

project = "nx-khop"
author = "the nx-khop developers"
copyright = f"2026, {author}"
release = nx_khop.__version__

nx_khop.precompile()  # so that no example prints the notice of compilation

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
