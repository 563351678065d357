"""The options of `fangyi scenario`."""

from fangyi.simulation.settings import OpeningSettings


class ScenarioSettings(OpeningSettings):
    """Check a scenario, and write it with every key and its meaning: `scenario("example:taiwan-2006").save("my.toml")`.

    Tables:
        settings: the key, value and meaning of all that is in force.
    """

    extensions = (".toml",)
