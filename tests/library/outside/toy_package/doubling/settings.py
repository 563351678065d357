from fangyi.core.settings import CommandSettings, Option, Value
from fangyi.data.settings import SeriesSettings


class DoublingSettings(SeriesSettings, CommandSettings):
    """Multiply each series' total."""

    times: Value[int] = Option("N", 2, limits=(1, 10))
