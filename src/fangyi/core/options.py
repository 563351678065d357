"""Every option, described once. The Python functions and the command line are both made from these classes.

An option's help is `option.NAME` in the message catalogue. This module imports nothing heavy.
"""

import datetime
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any, Literal, TypedDict, get_args, get_origin, get_type_hints

File = str | os.PathLike[str]


@dataclass(frozen=True)
class Kind:
    """What an option takes, and how `--help` names that."""

    takes: type
    shown: str | None = None
    repeats: bool = False
    choices: tuple[str, ...] = ()


Columns = Annotated[str | Sequence[str] | None, Kind(str, "COL", repeats=True)]
Name = Annotated[str | None, Kind(str, "NAME")]
Day = Annotated[str | datetime.date | None, Kind(datetime.date, "DATE")]
Days = Annotated[float | None, Kind(float, "DAYS")]
WholeDays = Annotated[int | None, Kind(int, "DAYS")]
Column = Annotated[str | None, Kind(str, "COL")]
Conditions = Annotated[str | Sequence[str] | None, Kind(str, "COL=VALUE", repeats=True)]
Input = Annotated[object, Kind(object, "FILE")]
Periods = Annotated[int | None, Kind(int, "STEPS")]
Cases = Annotated[float | None, Kind(float, "N")]
ModelName = Literal["ensemble", "neural", "autoregressive", "renewal", "scale-free", "reed-frost", "baseline"]
Settings = Annotated[str | Sequence[str] | Mapping[str, object] | None, Kind(str, "KEY=VALUE", repeats=True)]
Address = Annotated[str | None, Kind(str, "ADDRESS")]
Switch = Annotated[bool, Kind(bool)]


class OutputOptions(TypedDict, total=False):
    output: Annotated[File | Sequence[File] | None, Kind(os.PathLike, "PATH", repeats=True)]
    table: Name
    lang: Literal["en", "zh-TW"]
    seed: Annotated[int | None, Kind(int, "N")]


class FileOptions(TypedDict, total=False):
    where: Conditions
    sheet: Annotated[str | int | None, Kind(str, "NAME")]
    encoding: Name
    date_format: Annotated[str | None, Kind(str, "FORMAT")]
    weeks: Literal["mmwr", "iso"]
    decimal: Literal["point", "comma"]


class _Columns(TypedDict, total=False):
    date: Columns
    count: Columns
    by: Columns
    cumulative: Switch
    line_list: Switch
    from_: Day
    to: Day
    every: Literal["day", "week", "month"]
    absent: Literal["zero", "unknown"]


class SeriesOptions(_Columns, FileOptions, total=False):
    pass


class HolidayOptions(SeriesOptions, OutputOptions, total=False):
    holidays: Annotated[str | None, Kind(str, "COUNTRY")]


class NowcastOptions(HolidayOptions, total=False):
    reported: Column
    as_of: Day
    level: Annotated[float | None, Kind(float, "SHARE")]


class AlertsOptions(HolidayOptions, total=False):
    since: Day
    alpha: Annotated[float | None, Kind(float, "SHARE")]


class IntervalOptions(NowcastOptions, total=False):
    disease: Name
    si_mean: Annotated[float | Sequence[float] | None, Kind(float, "DAYS", repeats=True)]
    si_sd: Days
    si_max: Annotated[int | Sequence[int] | None, Kind(int, "DAYS", repeats=True)]
    si_rule: Literal["shifted-gamma", "density", "cdf-difference"]
    si_file: Input


class TransmissionOptions(IntervalOptions, total=False):
    method: Literal["smooth", "cori", "wallinga-teunis"]
    window: WholeDays
    imported: Column
    delay_mean: Days
    delay_sd: Days


class CountsOptions(SeriesOptions, OutputOptions, total=False):
    pass


class RtOptions(TransmissionOptions, total=False):
    layout: Literal["sas"]


class SignalOptions(TransmissionOptions, total=False):
    on: Literal["r", "counts"]


class LeadLagOptions(SignalOptions, total=False):
    max_lag: WholeDays


class PeaksOptions(SignalOptions, total=False):
    per: Literal["quarter", "season", "year"]
    season_start: Annotated[int | None, Kind(int, "MONTH")]


class ReportOptions(TransmissionOptions, total=False):
    horizon: Periods


class ModelOptions(IntervalOptions, total=False):
    horizon: Periods
    covariate: Columns
    format: Literal["hub"]
    target: Name
    population: Annotated[int | None, Kind(int, "N")]
    intensity: Literal["constant", "falling"]
    duration: Periods
    invalid_rate: Literal["constant", "staged", "power"]
    stage: Annotated[str | None, Kind(str, "DATE,DATE")]


class ForecastOptions(ModelOptions, total=False):
    model: ModelName
    threshold: Cases
    what_if: Annotated[str | Sequence[str] | None, Kind(str, "MEASURES", repeats=True)]
    goal: Cases


class BacktestOptions(ModelOptions, total=False):
    model: Annotated[str | Sequence[str] | None, Kind(str, "NAME", True, (*get_args(ModelName), "all"))]
    since: Day
    vintage: Column
    truth: Input
    scheduler: Address


class ScoreOptions(OutputOptions, total=False):
    truth: Input
    baseline: Annotated[str | None, Kind(str, "MODEL")]
    where: Conditions
    date: Column
    count: Column
    by: Column
    date_format: Annotated[str | None, Kind(str, "FORMAT")]


class ImportsOptions(SeriesOptions, OutputOptions, total=False):
    travel: Input
    flights: Input
    method: Literal["smooth", "window"]
    window: WholeDays
    real_time: Switch
    horizon: WholeDays
    travel_change: Annotated[float | Sequence[float] | None, Kind(float, "PERCENT", repeats=True)]
    compare: Input
    outbreak_level: Annotated[float | None, Kind(float, "SHARE")]
    population: Annotated[str | int | Sequence[str] | None, Kind(str, "SOURCE=N", repeats=True)]
    stay: Days
    detection: Annotated[float | None, Kind(float, "SHARE")]
    set: Settings
    level: Annotated[float | None, Kind(float, "SHARE")]


class FitOptions(SeriesOptions, OutputOptions, total=False):
    model: Literal["sir", "seir"]
    population: Annotated[str | float | Sequence[str] | None, Kind(str, "N", repeats=True)]
    start: Day
    initial: Annotated[float | None, Kind(float, "N")]
    break_: Annotated[str | datetime.date | Sequence[str | datetime.date] | None, Kind(datetime.date, "DATE", True)]
    latent_days: Annotated[str | float | None, Kind(str, "DAYS")]
    infectious_days: Annotated[str | float | None, Kind(str, "DAYS")]
    disease: Name
    prior: Annotated[str | Sequence[str] | None, Kind(str, "NAME=PRIOR", repeats=True)]
    likelihood: Literal["negative-binomial", "cumulative-poisson"]
    method: Literal["bayes", "least-squares"]
    what_if: Annotated[str | Sequence[str] | None, Kind(str, "SCENARIO", repeats=True)]
    horizon: WholeDays
    efficacy: Annotated[float | None, Kind(float, "SHARE")]
    level: Annotated[float | None, Kind(float, "SHARE")]


class ProgressionOptions(FileOptions, OutputOptions, total=False):
    column: Annotated[str | Sequence[str] | None, Kind(str, "ROLE=COL", repeats=True)]
    count: Column
    covariate: Columns
    detected_within: Days
    profile: Annotated[str | Sequence[str] | None, Kind(str, "COL=VALUE,...", repeats=True)]
    distribution: Literal["log-logistic", "log-normal", "gamma", "weibull"]
    level: Annotated[float | None, Kind(float, "SHARE")]


class EffectivenessOptions(FileOptions, OutputOptions, total=False):
    exposure: Column
    reference: Annotated[str | None, Kind(str, "LEVEL")]
    events: Columns
    nested: Switch
    population: Columns
    adjust: Columns
    period: Column
    measures: Column
    change: Day
    by: Columns
    likelihood: Literal["poisson", "negative-binomial", "cumulative-logit"]
    level: Annotated[float | None, Kind(float, "SHARE")]


class EndemicOptions(SeriesOptions, OutputOptions, total=False):
    max_lags: Annotated[int | None, Kind(int, "N")]
    events: Columns
    nested: Switch
    population: Column
    period: Column
    covariate: Columns
    level: Annotated[float | None, Kind(float, "SHARE")]


class ScenarioOptions(OutputOptions, total=False):
    set: Settings


class JobOptions(ScenarioOptions, total=False):
    scale: Annotated[float | None, Kind(float, "SHARE")]
    runs: Annotated[int | None, Kind(int, "N")]
    threads: Annotated[int | None, Kind(int, "N")]
    scheduler: Address
    results: Annotated[File | None, Kind(os.PathLike, "FOLDER")]
    level: Annotated[float | None, Kind(float, "SHARE")]


class CompareOptions(JobOptions, total=False):
    sweep: Annotated[str | Sequence[str] | None, Kind(str, "KEY=A,B,C", repeats=True)]
    option: Annotated[str | Sequence[str] | None, Kind(str, '"NAME: KEY=VALUE; ..."', repeats=True)]
    rank: Literal["illnesses", "peak_illnesses", "admissions", "deaths"]
    stress_runs: Annotated[int | None, Kind(int, "N")]


class _Fitting(JobOptions, total=False):
    observed: Input
    fit: Annotated[str | Sequence[str] | None, Kind(str, "KEY", repeats=True)]
    save_scenario: Annotated[File | None, Kind(os.PathLike, "PATH")]
    already_scaled: Switch


class CalibrateOptions(_Fitting, SeriesOptions, total=False):
    pass


class AppOptions(TypedDict, total=False):
    port: Annotated[int | None, Kind(int, "N")]
    host: Address
    allow_host: Annotated[str | Sequence[str] | None, Kind(str, "NAME", repeats=True)]
    max_upload: Annotated[float | None, Kind(float, "MB")]
    no_browser: Switch
    lang: Literal["en", "zh-TW"]


COMMANDS: dict[str, type] = {
    "report": ReportOptions,
    "counts": CountsOptions,
    "rt": RtOptions,
    "nowcast": NowcastOptions,
    "alerts": AlertsOptions,
    "lead-lag": LeadLagOptions,
    "peaks": PeaksOptions,
    "forecast": ForecastOptions,
    "backtest": BacktestOptions,
    "score": ScoreOptions,
    "imports": ImportsOptions,
    "fit": FitOptions,
    "progression": ProgressionOptions,
    "effectiveness": EffectivenessOptions,
    "endemic": EndemicOptions,
    "scenario": ScenarioOptions,
    "simulate": JobOptions,
    "calibrate": CalibrateOptions,
    "compare": CompareOptions,
}
TAKES_SEVERAL_FILES = ("lead-lag", "peaks", "score", "compare")
OWN_EXTENSIONS = dict.fromkeys(("fit", "progression", "effectiveness", "endemic"), ".nc") | dict.fromkeys(
    ("scenario", "calibrate"), ".toml"
)


@cache
def kinds(options: type) -> dict[str, Kind]:
    return {
        name: Kind(str, choices=get_args(hint)) if get_origin(hint) is Literal else get_args(hint)[1]
        for name, hint in get_type_hints(options, include_extras=True).items()
    }


def as_list(value: object) -> list[Any]:
    """The values of an option that may be repeated."""
    return [] if value is None else list(value) if isinstance(value, list | tuple) else [value]


def flag(name: str) -> str:
    return "--" + name.rstrip("_").replace("_", "-")
