"""A description as HTML: one self-contained page, or a fragment for a notebook."""

from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from bufferopt.report.charts import Chart
from bufferopt.report.description import Description, Provenance, Table
from bufferopt.report.wording import printable

_MOST_ROWS = 500
"""Of a table that may be cut short. It keeps the page small enough to mail."""


def as_page(description: Description, provenance: Provenance) -> str:
    from bufferopt.report.figures import PHONE, WIDE
    from bufferopt.report.figures.svg import Pictures

    pictures = Pictures()

    def both_widths(chart: Chart) -> tuple[Markup, Markup]:
        """A picture that was merely scaled down for a phone could not be read."""
        return Markup(pictures.draw(chart, WIDE)), Markup(pictures.draw(chart, PHONE))

    body = [(part, None if isinstance(part, Table) else both_widths(part)) for part in description.body]
    return (
        _templates()
        .get_template("page.html")
        .render(
            description=description,
            provenance=provenance,
            body=body,
            picture_styles=Markup(pictures.styles()),
            most_rows=_MOST_ROWS,
        )
    )


def as_fragment(description: Description) -> str:
    return _templates().get_template("notebook.html").render(description=description)


@cache
def _templates() -> Environment:
    return Environment(
        loader=PackageLoader("bufferopt.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
