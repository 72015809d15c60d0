"""The pieces of a self-contained page. Each escapes the text that it is given."""

import hashlib
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from markupsafe import Markup

_JOIN = Markup("\n").join
_NUMBER = re.compile(r"[-+−–]?[\d.,: →]*\s?(%|s|h|min)?|\d{4}-\d\d-\d\d")
_PAGE = Markup("""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
<title>{title}</title>
<link rel="icon" href="data:,">
<style>
{css}</style>
</head>
<body>
<main>
<h1>{title}</h1>
{blocks}
</main>
</body>
</html>
""")


def page(title: str, *blocks: Markup) -> str:
    """A whole page, which needs no other file and runs no script."""
    css = Markup(Path(__file__).with_name("page.css").read_text(encoding="utf-8"))
    return str(_PAGE.format(title=title, css=css, blocks=_JOIN(blocks)))


def section(heading: str, *blocks: Markup, level: int = 2) -> Markup:
    """Blocks under a heading."""
    return Markup("<section>\n<h{0}>{1}</h{0}>\n{2}\n</section>").format(
        level, heading, _JOIN(blocks)
    )


def one_level_down(section: Markup) -> Markup:
    """A :func:`section` as a part of another."""
    return Markup(re.sub(r"(</?h)([2-5])>", lambda tag: f"{tag[1]}{int(tag[2]) + 1}>", section))


def paragraph(text: str) -> Markup:
    """Running text."""
    return Markup("<p>{}</p>").format(text)


def recommendation(text: str) -> Markup:
    """The advice with which a page opens."""
    return Markup('<p class="advice"><b>Recommendation.</b> {}</p>').format(text)


def sheet(heading: str, *blocks: Markup) -> Markup:
    """A :func:`section` in large type, which is printed on a page of its own."""
    return Markup('<div class="sheet">\n{}\n</div>').format(section(heading, *blocks))


def note(text: str) -> Markup:
    """A caveat that must not be overlooked; nothing, if there is no text."""
    return Markup('<p class="note">{}</p>').format(text) if text else Markup()


def warning(text: str) -> Markup:
    """A reason not to act on the page as it stands."""
    return Markup('<p class="note warning"><b>Warning.</b> {}</p>').format(text)


def bullets(items: Iterable[str]) -> Markup:
    """A list."""
    return Markup("<ul>\n{}\n</ul>").format(_JOIN(map(Markup("<li>{}</li>").format, items)))


def cards(items: Iterable[tuple[str, str, str]]) -> Markup:
    """Headline figures, each ``(what, value, remark)``."""
    card = Markup("<div><dt>{}</dt><dd><b>{}</b> {}</dd></div>")
    return Markup('<dl class="cards">\n{}\n</dl>').format(_JOIN(card.format(*i) for i in items))


def details(summary: str, *blocks: Markup) -> Markup:
    """Blocks that stay folded until the reader opens them, or prints the page."""
    # They follow the element, since a browser prints nothing that is inside a closed one.
    fold = Markup('<div class="fold">\n<details><summary>{}</summary></details>\n{}\n</div>')
    return fold.format(summary, _JOIN(blocks))


def side_by_side(*blocks: Markup) -> Markup:
    """Blocks in two columns, or in one on a narrow screen."""
    return Markup('<div class="pair">\n{}\n</div>').format(_JOIN(blocks))


def table(header: Sequence[str], rows: Iterable[Iterable[object]], caption: str = "") -> Markup:
    """A table that scrolls sideways if need be. Columns of numbers are set to the right."""
    body = [["" if cell is None else cell for cell in row] for row in rows]
    numeric = [
        2 * sum(bool(_NUMBER.fullmatch(str(row[column]))) for row in body) > len(body)
        for column in range(len(header))
    ]

    def line(tag: str, cells: Iterable[object]) -> Markup:
        cell = Markup("<{0}{1}>{2}</{0}>")
        kinds = (Markup(' class="n"') * right for right in numeric)
        pairs = zip(kinds, cells, strict=True)
        return Markup("<tr>{}</tr>").format(Markup().join(cell.format(tag, *p) for p in pairs))

    return _captioned(
        Markup("<table>\n<thead>{}</thead>\n<tbody>\n{}\n</tbody>\n</table>").format(
            line("th", header), _JOIN(line("td", row) for row in body)
        ),
        caption,
    )


def figure(svg: str, caption: str) -> Markup:
    """An SVG document from :func:`tpfc.plots.draw_svg` or ``figure_svg``, set in the page."""
    svg = re.sub(r"<metadata>.*?</metadata>", "", svg[svg.index("<svg") :], count=1, flags=re.S)
    # Every Matplotlib figure uses the same ids, and within a page each must be unique.
    prefix = "f" + hashlib.sha256((caption + svg).encode()).hexdigest()[:6]
    reference = re.compile(r'( id="|href="#|url\(#)')
    svg = re.sub(r"<[^>]+>", lambda tag: reference.sub(rf"\1{prefix}-", tag[0]), svg)
    label = Markup('<svg role="img" aria-label="{}"').format(caption)
    return _captioned(label + Markup(svg.removeprefix("<svg")), caption)


def plot(caption: str, draw: Callable[..., Any], *arguments: Any, **options: Any) -> Markup:
    """The :func:`figure` that a plot function draws of these arguments."""
    from tpfc.plots import draw_svg  # a page of tables need not wait for Matplotlib

    return figure(draw_svg(draw, *arguments, **options), caption)


def _captioned(content: Markup, caption: str) -> Markup:
    above = Markup("<figcaption>{}</figcaption>\n").format(caption) if caption else ""
    return Markup('<figure>\n{}<div class="scroll">\n{}\n</div>\n</figure>').format(above, content)
