"""Sphinx settings. The site has the layout of the repository, so that links work in both.

sphinx-build -W -c docs . build/site
"""

import re

project = html_title = "gaitbench"
root_doc = "docs/index"
include_patterns = ["README.md", "CHANGELOG.md", "docs/**", "results/*.md"]
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_copybutton"]
suppress_warnings = ["myst.header"]  # the generated results skip a level of heading
myst_heading_anchors = 3
default_role = "code"
autodoc_default_options = {"members": True, "exclude-members": "model_config"}
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True
html_theme = "furo"
html_theme_options = {"light_css_variables": {"code-font-size": "72%"}}  # fits 100 columns
smartquotes = False  # it would turn an option's two hyphens into a dash
html_show_copyright = html_copy_source = False
copybutton_exclude = ".linenos, .gp, .go"  # prompts and output


def prepare_page(app, name, source):
    """Turn the index's lists into the navigation, and a block's title into its caption."""
    text = re.sub(r'```(\w+) title="(.+)"', r"```{code-block} \1\n:caption: \2", source[0])
    if name == root_doc:
        text = re.sub(r"(?m)^## (.*)\n\n((?:- .*\n)+)", with_toctree, text)
    source[0] = text


def with_toctree(section):
    entries = re.sub(r"- \[(.*)\]\((.*)\.md\)", r"\1 <\2>", section[2])
    return f"{section[0]}\n```{{toctree}}\n:caption: {section[1]}\n:hidden:\n\n{entries}```\n"


def setup(app):
    app.connect("source-read", prepare_page)
