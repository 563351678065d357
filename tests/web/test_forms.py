"""What the forms can ask for, without a browser."""

import asyncio
from concurrent.futures import ThreadPoolExecutor

import pytest
from helpers import refusal

import fangyi
from fangyi.core.language import LANGUAGES
from fangyi.core.notes import Refusal
from fangyi.core.registry import COMMANDS
from fangyi.core.settings import options_of
from fangyi.core.wording import Wording
from fangyi.data.files.source import only_folder
from fangyi.web.analyses import ANALYSES
from fangyi.web.calls import call_for
from fangyi.web.controls import Controls
from fangyi.web.fields import READING, fields_of
from fangyi.web.uploads import Uploads, stored_name

SECRET = "/etc/passwd"


@pytest.mark.parametrize("analysis", ANALYSES.values(), ids=ANALYSES)
def test_every_field_is_an_option_of_its_command_and_has_words(analysis):
    forms = {
        form: {key: [one.choices[0] if one.choices else "1"] for key, one in fields_of(form).items()}
        for form in (READING, analysis.name)
    }
    call = call_for(analysis, forms, {"data": ["cases.csv"]}, Wording())
    assert call.options.keys() <= options_of(COMMANDS[call.command]).keys()
    for lang in LANGUAGES:
        controls = Controls(analysis.name, analysis.command, {}, ["a"], {}, Wording(lang))
        assert all("<label" in str(controls.control(one)) for one in fields_of(analysis.name).values())
        assert all(controls._label(fields_of(analysis.name)[key]) for key in analysis.leading)


@pytest.mark.parametrize("analysis", ANALYSES.values(), ids=ANALYSES)
def test_no_field_can_name_a_path_or_an_address(analysis):
    keys = ["output", "scheduler", "results", "save_scenario", "si_file", "travel", "compare", "truth", "observed"]
    values = {key: [SECRET] for key in (*keys, "flights", "scenario", "tables", "source", "data")}
    call = call_for(analysis, {READING: values, analysis.name: values}, {"data": ["cases.csv"]}, Wording())
    assert SECRET not in repr(call)


@pytest.fixture
def confined(tmp_path):
    (folder := tmp_path / "uploads").mkdir()
    for place in (tmp_path, folder):
        (place / "regions.csv").write_text("region,population\nTown,5000\n")
    before = only_folder.set(folder)
    yield folder
    only_folder.reset(before)


@pytest.mark.parametrize("key", ["population.regions", "population.trips", "contacts.place_sizes"])
def test_a_scenario_reads_only_uploads(confined, key):
    (confined / "plan.toml").write_text('version = 1\n[population]\nregions = "regions.csv"\n[disease]\nr0 = 2\n')
    assert "5,000 people" in fangyi.scenario("plan.toml").verdict
    outside = confined.parent / "regions.csv"
    for path in (
        outside,
        "../regions.csv",
        outside.with_name("absent.csv"),
        "-",
        "~/regions.csv",
        "http://127.0.0.1:9/a.csv",
    ):
        assert "not one of the files that you uploaded" in refusal(fangyi.scenario, "plan.toml", set={key: str(path)})


@pytest.mark.parametrize(
    ("name", "stored"),
    [
        ("病例 2024.csv", "病例 2024.csv"),
        ("../../a.csv", "_.._a.csv"),
        ("-", "_-"),
        ("example:mpox", "example_mpox"),
        ("..", "_"),
        ("NUL.csv", "_NUL.csv"),
    ],
)
def test_a_stored_name_is_only_a_name(name, stored):
    assert stored_name(name) == stored


def test_uploads_are_limited_and_replace_each_other(tmp_path):
    uploads = Uploads(tmp_path, 100)

    def send(field, name, size):
        async def chunks():
            for _ in range(size):
                yield b"x"

        # Playwright keeps an event loop running in the main thread.
        with ThreadPoolExecutor() as pool:
            pool.submit(asyncio.run, uploads.receive(field, name, chunks(), False)).result()
        return sorted(path.name for path in tmp_path.rglob("*") if path.is_file())

    assert send("data", "a.csv", 100) == ["a.csv"]
    assert send("data", "b.csv", 100) == ["b.csv"]
    with pytest.raises(Refusal):
        send("data", "c.csv", 101)
    assert send("travel", "B.csv", 100) == ["_B.csv", "b.csv"]
    send("flights", "d.csv", 100)
    with pytest.raises(Refusal):
        send("compare", "e.csv", 1)
