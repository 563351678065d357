"""Where is it going? Forecast models, their ensemble, and how forecasts are scored."""
