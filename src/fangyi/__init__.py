"""fangyi (防疫): from a health department's case file to a decision."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fangyi.core.errors import FangyiError
    from fangyi.disease.effectiveness.analysis import effectiveness
    from fangyi.disease.endemic.analysis import endemic
    from fangyi.disease.fit.analysis import fit
    from fangyi.disease.progression.analysis import progression
    from fangyi.forecasting.backtest.analysis import backtest
    from fangyi.forecasting.forecast.analysis import forecast
    from fangyi.forecasting.scale_free_kernel import scale_free_connectivity, scale_free_total
    from fangyi.forecasting.score.analysis import score
    from fangyi.growth.counts.analysis import counts
    from fangyi.growth.nowcast.analysis import nowcast
    from fangyi.growth.rt.command import rt
    from fangyi.importation.imports.analysis import imports
    from fangyi.present.result import Result
    from fangyi.reporting.report.analysis import report
    from fangyi.simulation.calibrate.analysis import calibrate
    from fangyi.simulation.compare.analysis import compare
    from fangyi.simulation.scenario.analysis import scenario
    from fangyi.simulation.simulate.analysis import simulate
    from fangyi.warning.alerts.analysis import alerts
    from fangyi.warning.lead_lag.analysis import lead_lag
    from fangyi.warning.peaks.analysis import peaks
    from fangyi.web.serving import app

__version__ = "0.1.0"
__all__ = [
    "FangyiError",
    "Result",
    "alerts",
    "app",
    "backtest",
    "calibrate",
    "compare",
    "counts",
    "effectiveness",
    "endemic",
    "fit",
    "forecast",
    "imports",
    "lead_lag",
    "nowcast",
    "peaks",
    "progression",
    "report",
    "rt",
    "scale_free_connectivity",
    "scale_free_total",
    "scenario",
    "score",
    "simulate",
]

_HOMES = {
    "FangyiError": "core.errors",
    "Result": "present.result",
    "alerts": "warning.alerts.analysis",
    "app": "web.serving",
    "backtest": "forecasting.backtest.analysis",
    "calibrate": "simulation.calibrate.analysis",
    "compare": "simulation.compare.analysis",
    "counts": "growth.counts.analysis",
    "effectiveness": "disease.effectiveness.analysis",
    "endemic": "disease.endemic.analysis",
    "fit": "disease.fit.analysis",
    "forecast": "forecasting.forecast.analysis",
    "imports": "importation.imports.analysis",
    "lead_lag": "warning.lead_lag.analysis",
    "nowcast": "growth.nowcast.analysis",
    "peaks": "warning.peaks.analysis",
    "progression": "disease.progression.analysis",
    "report": "reporting.report.analysis",
    "rt": "growth.rt.command",
    "scale_free_connectivity": "forecasting.scale_free_kernel",
    "scale_free_total": "forecasting.scale_free_kernel",
    "scenario": "simulation.scenario.analysis",
    "score": "forecasting.score.analysis",
    "simulate": "simulation.simulate.analysis",
}


def __getattr__(name: str) -> object:
    """Load on first use, so that `fangyi --help` imports no heavy library."""
    if name not in _HOMES:
        raise AttributeError(f"module 'fangyi' has no attribute {name!r}")
    return getattr(import_module(f"fangyi.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
