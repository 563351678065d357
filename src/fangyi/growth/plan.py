"""Check the transmission options and turn them into one plan, before any file of cases is read."""

from dataclasses import dataclass
from typing import Any

from fangyi.core.notes import Note, Refusal
from fangyi.core.settings import as_list, check_range, flag
from fangyi.data.files.examples import Example, example_named
from fangyi.data.files.source import source_name
from fangyi.epi.delay import Delay, gamma_delay, gamma_interval
from fangyi.epi.diseases import disease_named
from fangyi.epi.serial import SerialInterval
from fangyi.growth.lags import read_lags
from fangyi.growth.models.methods import Method
from fangyi.growth.settings import LONGEST_LAG, IntervalSettings, TransmissionSettings

MOST_SETTINGS = 24
LONGEST_MEAN = 100


@dataclass(frozen=True)
class Plan:
    method: Method
    assumptions: list[Note]
    """The serial interval's first."""
    setting: dict[str, Any]
    """`si_mean`, `si_sd` and `si_max`, which tell several plans apart."""


def has_interval(source: object, settings: IntervalSettings) -> bool:
    return (
        any(key in settings.given for key in ("disease", "si_mean", "si_sd", "si_file")) or _example(source) is not None
    )


def make_plans(source: object, settings: TransmissionSettings) -> list[Plan]:
    """One for each combination of `--si-mean` and `--si-max`."""
    means, longest = [*dict.fromkeys(settings.si_mean or [None])], [*dict.fromkeys(settings.si_max or [None])]
    if len(means) * len(longest) > MOST_SETTINGS:
        raise Refusal("error.settings", most=MOST_SETTINGS)
    return [_plan(source, settings, mean, lag) for mean in means for lag in longest]


def serial_interval(source: object, settings: IntervalSettings) -> Delay:
    if len({*settings.si_mean}) > 1 or len({*settings.si_max}) > 1:
        raise Refusal("error.one_setting")
    return _interval(source, settings, next(iter(settings.si_mean), None), next(iter(settings.si_max), None))[0].central


def make_plan(source: object, settings: TransmissionSettings) -> Plan:
    plan, *others = make_plans(source, settings)
    if others:
        raise Refusal("error.one_setting")
    return plan


def _plan(source: object, settings: TransmissionSettings, mean: float | None, longest: int | None) -> Plan:
    method = settings.method
    interval, note = _interval(source, settings, mean, longest)
    window = settings.window
    if window is not None and method == "smooth":
        raise Refusal("error.window_method")
    if window is not None:
        check_range("window", window, 1, LONGEST_LAG)
    delay = _delay(settings, method)

    holidays = settings.holidays
    assumptions = [
        note,
        Note(f"assume.{method}"),
        Note("assume.holidays", place=holidays) if holidays else Note("assume.reporting"),
    ]
    if method == "smooth":
        assumptions.append(Note("assume.delay", mean=delay.mean, sd=delay.sd) if delay else Note("assume.no_delay"))
    assumptions.append(Note("assume.imported" if settings.imported else "assume.all_local"))
    setting = {"si_mean": note.values["mean"], "si_sd": note.values["sd"], "si_max": longest}
    return Plan(Method(method, interval, window, delay, settings.level), assumptions, setting)


def _example(source: object) -> Example | None:
    return next((example for example in map(example_named, as_list(source)) if example and example.disease), None)


def _interval(
    source: object, settings: IntervalSettings, mean: float | None, longest: int | None
) -> tuple[SerialInterval, Note]:
    sd, rule = settings.si_sd, settings.si_rule
    given = [key for key in ("disease", "si_file", "si_mean", "si_sd", "si_max", "si_rule") if key in settings.given]
    for chosen, rivals in (("si_file", given), ("disease", ["si_mean", "si_sd"])):
        if chosen in given and (others := [key for key in given if key in rivals and key != chosen]):
            raise Refusal("error.conflict", option=flag(chosen), other=flag(others[0]))

    if "si_file" in settings.given:
        delay = Delay(read_lags(settings.si_file, LONGEST_LAG))
        note = Note("interval.file", file=source_name(settings.si_file), mean=delay.mean, sd=delay.sd)
        return SerialInterval(delay), note
    if mean is not None or sd is not None:
        if mean is None or sd is None:
            present, lacking = ("--si-sd", "--si-mean") if mean is None else ("--si-mean", "--si-sd")
            raise Refusal("error.needs", option=present, other=lacking)
        if not 1 < mean <= LONGEST_MEAN:
            raise Refusal("error.si_mean", value=mean, most=LONGEST_MEAN)
        check_range("si_sd", sd, 0.01, min(LONGEST_MEAN, 5 * mean))
        _check_longest(longest, mean)
        interval = SerialInterval(gamma_interval(mean, sd, longest, rule))
        return interval, Note("interval.given", mean=mean, sd=sd, cut=_cut(longest))

    example = _example(source)
    name = settings.disease or (example.disease if example else None)
    if name is None:
        raise Refusal("error.no_interval")
    disease = disease_named(name)
    serial = disease.delay("serial_interval")
    _check_longest(longest, serial.mean)
    if longest is None and settings.given.get("method") == "wallinga-teunis":
        longest = serial.longest
    limits = serial.mean_range
    return disease.interval(longest, rule), Note(
        "interval.preset",
        disease=disease.title,
        mean=serial.mean,
        sd=serial.sd,
        cut=_cut(longest),
        source=serial.source or Note("interval.no_source"),
        doubt=Note("interval.doubt", low=limits[0], high=limits[1]) if limits else Note("interval.no_doubt"),
    )


def _cut(longest: int | None) -> Note:
    return Note("hint.none") if longest is None else Note("interval.cut", n=longest)


def _delay(settings: TransmissionSettings, method: str) -> Delay | None:
    mean, sd = settings.delay_mean, settings.delay_sd
    if mean is None and sd is None:
        return None
    if mean is None or sd is None:
        given, lacking = ("--delay-sd", "--delay-mean") if mean is None else ("--delay-mean", "--delay-sd")
        raise Refusal("error.needs", option=given, other=lacking)
    if method != "smooth":
        raise Refusal("error.conflict", option="--delay-mean", other=f"--method {method}")
    check_range("delay_sd", sd, 0, min(30, 3 * mean))
    return gamma_delay(mean, max(sd, 0.01)) if mean else None


def _check_longest(longest: int | None, mean: float) -> None:
    if longest is not None and longest < mean:
        raise Refusal("error.si_max", value=longest, mean=mean)
