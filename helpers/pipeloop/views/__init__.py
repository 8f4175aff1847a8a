"""Maps, plots, reports and the what-if panel. Each is imported when it is first used."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pipeloop.results.markup import escape
from pipeloop.results.text import money, number
from pipeloop.views.text import say, show_source, summary_html
from pipeloop.views.theme import (
    BLUE,
    COLOURS,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PALE,
    PURPLE,
    RED,
    SKY,
    YELLOW,
    literal,
    use_theme,
)

if TYPE_CHECKING:
    from pipeloop.views.curves import plot_cost_curve
    from pipeloop.views.layout import node_positions
    from pipeloop.views.maps import plot_comparison, plot_network
    from pipeloop.views.panel import Panel
    from pipeloop.views.planning_plots import plot_congestion, plot_measures, plot_plan, plot_raster
    from pipeloop.views.pressures import plot_pressures
    from pipeloop.views.profile import plot_profile
    from pipeloop.views.report import write_report
    from pipeloop.views.result_map import plot_result
    from pipeloop.views.study_plots import (
        plot_best_shares,
        plot_mean_times,
        plot_performance_profile,
    )
    from pipeloop.views.widgets import InteractiveMap

_MODULE_OF = {
    "InteractiveMap": "widgets",
    "Panel": "panel",
    "plot_profile": "profile",
    "node_positions": "layout",
    "plot_comparison": "maps",
    "plot_cost_curve": "curves",
    "plot_network": "maps",
    "plot_pressures": "pressures",
    "plot_result": "result_map",
    "plot_best_shares": "study_plots",
    "plot_mean_times": "study_plots",
    "plot_performance_profile": "study_plots",
    "plot_congestion": "planning_plots",
    "plot_measures": "planning_plots",
    "plot_plan": "planning_plots",
    "plot_raster": "planning_plots",
    "write_report": "report",
}

__all__ = [
    "BLUE",
    "COLOURS",
    "GREEN",
    "GREY",
    "INK",
    "ORANGE",
    "PALE",
    "PURPLE",
    "RED",
    "SKY",
    "YELLOW",
    "InteractiveMap",
    "Panel",
    "escape",
    "literal",
    "money",
    "node_positions",
    "number",
    "plot_best_shares",
    "plot_comparison",
    "plot_congestion",
    "plot_cost_curve",
    "plot_mean_times",
    "plot_measures",
    "plot_network",
    "plot_performance_profile",
    "plot_plan",
    "plot_pressures",
    "plot_profile",
    "plot_raster",
    "plot_result",
    "say",
    "show_source",
    "summary_html",
    "use_theme",
    "write_report",
]


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return __all__
