"""The settings with which Sphinx makes the manual's web pages. Run `make manual`."""

import re

project = "t90"
html_title = "t90 manual"
html_theme = "furo"
html_show_copyright = False
html_copy_source = False
extensions = ["myst_parser"]
myst_heading_anchors = 4
smartquotes = False  # they would turn the -- of an option into a dash
highlight_language = "text"


def _toctree(pages, caption=None):
    options = [":hidden:", *([f":caption: {caption}"] if caption else [])]
    return "\n".join(["", "```{toctree}", *options, *pages, "```", ""])


def _add_navigation(app, name, source):
    """Make the sidebar from the lists of pages, so that the pages themselves stay plain Markdown."""
    if name == "index":
        for section in source[0].split("\n## ")[1:]:
            source[0] += _toctree(re.findall(r"\]\(([\w/-]+)\.md\)", section), section.partition("\n")[0])
    elif name == "explanation/validation":
        source[0] += _toctree(re.findall(r"\]\((validation/[\w-]+)\.md\)", source[0]))


def setup(app):
    from pygments.lexers import TextLexer

    app.add_lexer("csv", TextLexer)
    app.connect("source-read", _add_navigation)
