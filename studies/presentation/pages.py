"""HTML pages that are one offline file, with every value escaped."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from simulator.files.atomic import replacing


class PageTable(NamedTuple):
    """The arguments of the `table` macro."""

    headers: Sequence[str]
    rows: Sequence[Sequence[object]]
    text_columns: int = 1


def render_page(template: Path, **context: Any) -> str:
    """Fill a template, which may extend `base.html` and import `macros.html`."""
    environment = Environment(
        loader=FileSystemLoader([template.parent, Path(__file__).parent]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template(template.name).render(context)


def write_page(path: Path, template: Path, **context: Any) -> None:
    page = render_page(template, **context)
    with replacing(path) as temporary:
        temporary.write_text(page, encoding="utf-8")
