"""HTML pages from the templates beside this file. Every value is escaped."""

from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from ppl_maint.report import numbers


def fill(template: str, **values: Any) -> str:
    """Return the HTML of a template, filled in with these values."""
    environment = Environment(
        loader=PackageLoader("ppl_maint.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    for formatter in (numbers.amount, numbers.chance, numbers.figure, numbers.percent, numbers.availability):
        environment.filters[formatter.__name__] = formatter
    return environment.get_template(template).render(**values)
