"""A MkDocs hook that turns LaTeX into MathML, so that the site needs no script from elsewhere."""

import html
import logging
import re

from latex2mathml.converter import convert

FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)
UNKNOWN_COMMAND = re.compile(r">(\\[A-Za-z]+)<")  # which the converter passes on as text

log = logging.getLogger("mkdocs.hooks.mathematics")


def on_page_content(content, page, **_):
    def as_mathml(match):
        tag, latex = match.groups()
        mathml = convert(html.unescape(latex), display="block" if tag == "div" else "inline")
        for command in UNKNOWN_COMMAND.findall(mathml):
            log.warning("%s: cannot render %s", page.file.src_uri, command)
        return f'<{tag} class="formula">{mathml}</{tag}>'

    return FORMULA.sub(as_mathml, content)
