"""Render the HTML templates. Everything is escaped, and a page needs no other file."""

from pathlib import Path
from typing import Any

import gistel
from gistel.report import text
from gistel.store import atomic


def write(path: Path, template: str, **values: Any) -> Path:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("gistel.report"), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}
    page = environment.get_template(template).render(cell=text.cell, version=gistel.__version__, **values)
    return atomic.write_bytes(path, page.encode(errors="replace"))
