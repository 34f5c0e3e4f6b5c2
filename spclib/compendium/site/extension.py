"""A Sphinx extension for the notebooks and docs: their links, anchors, pictures, findings and folded appendix."""

import json
import posixpath
import re
from functools import cache
from html import escape, unescape
from typing import Any
from urllib.parse import unquote, urlsplit

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util import logging

from spclib.compendium.site.addresses import github_anchor, jupyter_anchor, page_name

# Text has its "<" escaped, so only real tags match.
_ADDRESS = re.compile(r'(<(?:a|img)\b[^<>]*? )(href|src)="([^"]*)"')


def setup(app: Sphinx) -> None:
    app.connect("doctree-read", _adapt, priority=400)  # before Sphinx looks for the images
    app.connect("html-page-context", _finish, priority=400)  # before it decides on MathJax


@cache
def gathered(app: Sphinx) -> Any:
    """What `gather_sources` has prepared: the figures' `captions`, the `findings` and the notebooks' `titles`."""
    return json.loads((app.srcdir / "site.json").read_bytes())


def _html(text: str) -> nodes.raw:
    return nodes.raw("", text, format="html")


def _is_notebook(app: Sphinx, page: str) -> bool:
    return app.env.doc2path(page).suffix == ".ipynb"


def _adapt(app: Sphinx, tree: nodes.document) -> None:
    if app.env.docname.startswith("api/"):
        for dash in [text for text in tree.findall(nodes.Text) if text == " -- "]:  # after a parameter's name
            dash.parent[dash.parent.index(dash)] = nodes.Text(": ")
        return
    notebook = _is_notebook(app, app.env.docname)
    _add_anchors(tree, notebook)
    if notebook:
        _add_findings(tree, gathered(app)["findings"].get(app.env.docname, {}))
        _fold_appendix(tree)
    for image in list(tree.findall(nodes.image)):
        if "figures/" in image["uri"]:
            address, text = escape(image["uri"]), escape(image.get("alt", ""))
            html = f'<img class="picture" src="{address}" alt="{text}">'
            if not isinstance(image.parent, nodes.reference):
                html = f'<a href="{address}">{html}</a>'
                if notebook:
                    html += gathered(app)["captions"].get(posixpath.basename(unquote(image["uri"])), "")
            image.parent.replace(image, _html(html))
    for formula in tree.findall(nodes.math_block):  # Sphinx would wrap it in a `split`, which cannot have a \tag
        formula["no-wrap"] = formula["nowrap"] = True
        formula[:] = [nodes.Text(rf"\[{formula.astext()}\]")]


def _add_anchors(tree: nodes.document, notebook: bool) -> None:
    """A heading is known by its text as typed, which findings quote, and as shown, which links use."""
    taken = set(tree.ids)
    for title in (section[0] for section in tree.findall(nodes.section)):
        for anchor in map(jupyter_anchor if notebook else github_anchor, (title.astext(), title.rawsource)):
            if anchor and anchor not in taken:
                taken.add(anchor)
                title.parent.insert(1, _html(f'<span class="anchor" id="{escape(anchor)}"></span>'))


def _add_findings(tree: nodes.document, boxes: dict[str, str]) -> None:
    for section in tree.findall(nodes.section):
        if html := boxes.pop(section[0].rawsource, None):  # the first heading of that name, as for a link
            section.insert(1, _html(html))


def _fold_appendix(tree: nodes.document) -> None:
    for section in tree.findall(nodes.section):
        parent, title = section.parent, section[0].astext()
        if parent.parent is tree and title.startswith("Appendix"):
            parent.insert(parent.index(section), _html(f'<details class="appendix"><summary>{escape(title)}</summary>'))
            parent.append(_html("</details>"))
            return


def _finish(app: Sphinx, page: str, template: str, context: dict[str, Any], tree: nodes.document | None) -> None:
    if tree is None:
        return
    context["body"] = _ADDRESS.sub(lambda match: match[1] + _attribute(app, page, *match.groups()), context["body"])
    context["has_maths_elements"] = 'class="math' in context["body"]  # Sphinx cannot see those in outputs
    if page == "scoreboard":
        app.add_js_file("scoreboard.js", loading_method="defer")


def _attribute(app: Sphinx, page: str, tag: str, name: str, value: str) -> str:
    """An address that is written for the checkout, as the site needs it. One that leads nowhere is dropped."""
    url = urlsplit(unescape(unescape(value)))  # MyST escapes it, and docutils does so again
    if url.scheme or url.netloc or not url.path or url.path.endswith(".html") or "_images/" in url.path:
        return f'{name}="{escape(url.geturl())}"'
    folder = "notebooks" if _is_notebook(app, page) else posixpath.dirname(page)
    path = posixpath.normpath(posixpath.join(folder, unquote(url.path)))
    if (target := page_name(path)) in app.env.found_docs and " download " not in tag:
        path = f"{target}.html"
    elif not (app.srcdir / "files" / path).is_file():
        logging.getLogger(__name__).warning("%s is not on the site", path, location=page)
        return ""
    return f'{name}="{escape(url._replace(path="../" * page.count("/") + path).geturl())}"'
