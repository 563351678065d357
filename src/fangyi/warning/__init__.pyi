from .alerts.analysis import AlertsFindings as AlertsFindings
from .alerts.analysis import find_alerts as find_alerts
from .alerts.settings import DEFAULT_ALPHA as DEFAULT_ALPHA
from .alerts.view import alerts_part as alerts_part
