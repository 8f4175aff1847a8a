"""The widgets that have scripts of their own: the interactive map, and the download buttons."""

from collections.abc import Callable
from typing import Any

import traitlets
from anywidget import AnyWidget

from pipeloop.network import arguments
from pipeloop.network.case import Case
from pipeloop.results.result import Result
from pipeloop.views.before_after import compare
from pipeloop.views.interactive import HERE, as_json, script
from pipeloop.views.map_data import chart_data, map_data


class MapWidget(AnyWidget):
    _esm = script() + "\nexport default { render };\n"
    data = traitlets.Unicode("null").tag(sync=True)
    has_chart = traitlets.Bool(False).tag(sync=True)
    height_px = traitlets.Int(480).tag(sync=True)

    def draw(self, subject: Case | Result | None, scenario: str | None = None) -> None:
        if subject is None:
            self.data = "null"
            return
        comparison = compare(subject, scenario)
        drawn = map_data(comparison, subject if isinstance(subject, Result) else None)
        self.data = as_json({"map": drawn, "chart": self.has_chart and chart_data(comparison)})


class InteractiveMap:
    """A map of a case or a result to zoom, search and hover over. Show it as a cell's last line.

    It needs a running kernel. Elsewhere, as in a git host's preview, the static map stands in.
    """

    def __init__(self, subject: Case | Result, scenario: str | None = None) -> None:
        if not isinstance(subject, Case | Result):
            raise arguments.fault("subject", "a Case or a Result", subject)
        self._subject, self._widget = subject, MapWidget()
        self._widget.draw(subject, scenario)

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        from pipeloop.views.pictures import map_png

        live, _ = self._widget._repr_mimebundle_(**options) or ({}, {})
        return {**live, "image/png": map_png(self._subject, 100), "text/plain": "A map"}


class Downloads(AnyWidget):
    """`make` turns a suffix into a file's name and bytes, or None if it has shown an error."""

    _esm = (HERE / "downloads.js").read_text(encoding="utf-8")
    kinds: Any = traitlets.List().tag(sync=True)  # each button's label and suffix
    disabled = traitlets.Bool(True).tag(sync=True)

    def __init__(self, make: Callable[[str], tuple[str, bytes] | None]) -> None:
        super().__init__()
        self._make = make
        self.on_msg(self._on_request)

    def _on_request(self, _: Any, request: dict[str, str], __: Any) -> None:
        is_offered = any(suffix == request.get("suffix") for _, suffix in self.kinds)
        name, content = (is_offered and self._make(request["suffix"])) or (None, b"")
        self.send({"name": name}, [content])
