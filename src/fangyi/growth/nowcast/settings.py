"""The options of `fangyi nowcast`."""

from fangyi.growth.settings import LateReportSettings


class NowcastSettings(LateReportSettings):
    """Estimate the cases that have happened but are not yet reported: `nowcast("cases.csv", reported="confirmed")`.

    Tables:
        nowcast: by series and date, the cases reported so far and the estimate of them all.
        unreported: each series' cases still to come.
    """
