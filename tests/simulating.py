"""Small simulations for the tests."""

import polars as pl
from polars.testing import assert_frame_equal

import fangyi
from fangyi.epi.compiling import Team
from fangyi.simulation.models.ensemble import prepare
from fangyi.simulation.models.outbreak import Outbreak
from fangyi.simulation.models.setup import Setup
from fangyi.simulation.scenario.opening import open_scenario

TAIWAN = "example:taiwan-2006"
POLICIES = ("isolation", "prophylaxis", "quarantine", "vaccination", "closure", "travel")
EVERY_POLICY = [f"{name}.enabled=true" for name in POLICIES]
COURSE = ["run", "day", "region", "infections", "illnesses", "detected", "susceptible", "infectious", "recovered"]
# Nobody is infected but the first cases, and all of them fall ill on day 1 and are detected on day 2.
NO_SPREAD = [
    "disease.r0=0",
    "disease.latent_days=1",
    "disease.incubation_days=1",
    "disease.symptomatic_share=1",
    "detection.share=1",
    "detection.delay_days=1",
    "days=30",
]


def simulated(*settings, scale=0.002, runs=1, **options):
    """The baseline with enough seeds not to die out."""
    settings = ["seeding.cases=30", "days=150", *settings]
    return fangyi.simulate(TAIWAN, scale=scale, runs=runs, set=settings, **options)


def total(result, column):
    return result.tables["summary"][column].mean()


def by_day(result, column):
    return result.tables["national"].filter(run=1)[column].to_numpy()


def by_region(result, column):
    return dict(result.table.group_by("region").agg(pl.col(column).sum()).iter_rows())


def assert_same_course(one, other):
    assert one.table["infections"].sum() > 1000
    assert_frame_equal(one.table.select(COURSE), other.table.select(COURSE), check_exact=True)


def model_of(*settings, scale=0.002, seed=0):
    found = open_scenario(TAIWAN, settings)
    return prepare(Setup(found.scenario, found.country.scaled(scale), scale, seed), Team())


def outbreak_of(*settings, scale=0.002):
    return Outbreak(model_of(*settings, scale=scale), (0, 1), Team())


def members(population, place):
    return population.seats[population.first_seat[place] : population.first_seat[place + 1]] >> 3


def close_contacts(population, cases):
    places = {visit >> 3 for case in cases for visit in population.places[case].tolist() if visit != 0xFFFFFFFF}
    return {person for place in places for person in members(population, place).tolist()} - set(cases)
