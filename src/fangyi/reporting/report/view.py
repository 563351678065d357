"""How a report looks: the page of growth, with a part for each other analysis."""

from fangyi.forecasting import ForecastFindings, forecast_part
from fangyi.growth import growth_view
from fangyi.present.view import View
from fangyi.reporting.report.analysis import ReportFindings
from fangyi.warning import AlertsFindings, alerts_part


def view(findings: ReportFindings) -> View:
    total, parts = findings.growth.total, []
    for other in findings.others:
        if isinstance(other, ForecastFindings) and other.tables:
            parts.append(forecast_part(other))
        elif isinstance(other, AlertsFindings):
            parts.append(alerts_part(other, total.name if total else None))
    return growth_view(findings.growth).with_parts(*parts)
