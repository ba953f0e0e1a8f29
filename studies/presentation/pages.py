"""HTML pages that are one offline file, with every value escaped."""

from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from simulator.files import replacing
from studies.presentation import numbers


def render_page(template: Path, **context: Any) -> str:
    """Fill a template, which may extend `base.html` and import `macros.html`."""
    environment = Environment(
        loader=FileSystemLoader([template.parent, Path(__file__).parent]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    for helper in (numbers.format_metric, numbers.format_estimate, numbers.metric_label):
        environment.globals[helper.__name__] = helper
    return environment.get_template(template.name).render(context)


def write_page(path: Path, template: Path, **context: Any) -> None:
    page = render_page(template, **context)
    with replacing(path) as temporary:
        temporary.write_text(page, encoding="utf-8")
