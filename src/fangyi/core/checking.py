"""Check the numbers that many commands take."""

from fangyi.core.notes import Refusal
from fangyi.core.options import OutputOptions, flag


def level_of(level: float | None) -> float:
    level = 0.95 if level is None else level / 100 if level >= 50 else level
    if not 0.1 <= level <= 0.999:
        raise Refusal("error.level")
    return level


def seed_of(options: OutputOptions) -> int:
    return (options.get("seed") or 0) % 2**64


def check_range(key: str, value: float, least: float, most: float) -> None:
    if not least <= value <= most:
        raise Refusal("error.range", option=flag(key), value=value, least=least, most=most)


def check_count(key: str, value: float, least: float, most: float) -> None:
    if not least <= value <= most:
        raise Refusal("error.count_range", option=flag(key), value=value, least=least, most=most)
