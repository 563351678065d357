from .scenario.opening import open_scenario as open_scenario
