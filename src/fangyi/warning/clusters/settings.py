"""The options of `fangyi clusters`."""

from fangyi.core.settings import CommandSettings, Maybe, Option, Value
from fangyi.data.settings import PlaceSettings, ReportDateSettings


class ScanSettings(PlaceSettings, CommandSettings, ReportDateSettings):
    max_km: Maybe[float] = Option("KM", limits=(0.01, 20_000), panel="places")
    max_days: Maybe[int] = Option("DAYS", limits=(1, 366), panel="places")


class ClustersSettings(ScanSettings):
    """Find where cases have lately clustered: `clusters("cases.csv", x="longitude", y="latitude")`.

    Give `x` and `y`, or `place`. It is the prospective space–time permutation scan of Kulldorff et al. 2005.

    Tables:
        clusters: each one's centre, radius, dates, cases and p-value, the most significant first.
    """

    replicates: Value[int] = Option("N", 999, limits=(9, 99_999))
