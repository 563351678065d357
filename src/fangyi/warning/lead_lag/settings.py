"""The options of `fangyi lead-lag`."""

from fangyi.core.settings import Maybe, Option
from fangyi.warning.settings import SignalSettings


class LeadLagSettings(SignalSettings):
    """For every pair of series, find which moves first: `lead_lag(["visits.csv", "admissions.csv"])`.

    Tables:
        lead_lag: each pair's leader, its lead in days, the correlation and its p-value.
        by_lag: each pair's correlation at every lag tried.
    """

    max_lag: Maybe[int] = Option("DAYS", limits=(1, 3653))
