"""The map that can be zoomed and searched, for a page and for a notebook.

BokehJS is read from the installed Bokeh and travels with the map, so nothing is downloaded.
"""

import json
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

HERE = Path(__file__).parent
BOKEH_BUNDLES = ("bokeh.min.js", "bokeh-api.min.js")
PAGE_HEIGHT_PX = 560


@cache
def script() -> str:
    """BokehJS and map.js. This Bokeh stays private, so a notebook may use its own beside it."""
    bokeh = find_spec("bokeh")  # importing it would take a second
    assert bokeh is not None and bokeh.origin is not None
    folder = Path(bokeh.origin).parent / "server" / "static" / "js"
    bundles = "\n".join((folder / name).read_text(encoding="utf-8") for name in BOKEH_BUNDLES)
    private = f"const Bokeh = (function () {{\n{bundles}\nreturn this.Bokeh;\n}}).call({{}});\n"
    return private + (HERE / "map.js").read_text(encoding="utf-8")


def as_json(data: Any) -> str:
    """JSON in which no name can end a script element."""
    return json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def map_html(data: dict[str, Any]) -> str:
    """A part of a page."""
    return (
        '<div id="map"></div>\n'
        f'<script type="application/json" id="map-data">{as_json(data)}</script>\n'
        f'<script type="module">\n{script()}\n'
        f'const show = await networkMap(document.getElementById("map"), {PAGE_HEIGHT_PX});\n'
        'show(JSON.parse(document.getElementById("map-data").textContent));\n'
        'document.body.classList.add("has-map");\n</script>'
    )
