"""How every report opens, for a director, and the remedies that belong among its details."""

from collections.abc import Iterable, Sequence

from markupsafe import Markup

from tpfc.report import html
from tpfc.report.recommendation import Recommendation
from tpfc.report.summary import Caution


def opening(
    advice: Recommendation, notes: Iterable[str], warnings: Iterable[str], context: str
) -> Markup:
    """The recommendation, notes on the data, what each warning found, and what the figures are."""
    return Markup("\n").join(
        [
            html.recommendation(advice.text),
            *(html.warning(_finding(each)) for each in (*advice.warnings, *warnings) if each),
            *(html.note(_finding(each)) for each in notes),
            html.paragraph(context),
        ]
    )


def remedies_section(said: Sequence[str]) -> Markup:
    """In full, each note and warning that has more to say than :func:`opening` shows."""
    full = [each for each in said if _finding(each) != each]
    return html.section("What can be changed", html.bullets(full)) if full else Markup()


def _finding(text: str) -> str:
    return text.finding if isinstance(text, Caution) else text
