from .forecast.analysis import ForecastFindings as ForecastFindings
from .forecast.analysis import default_forecast as default_forecast
from .forecast.view import forecast_part as forecast_part
from .forecast.view import outlook_tone as outlook_tone
from .lineup import Lineup as Lineup
from .record_view import has_beaten as has_beaten
from .record_view import recent_record_is_poor as recent_record_is_poor
from .record_view import skill as skill
