"""What a Python user, their editor and their process meet."""

import ast
import inspect
import pickle
import re
import subprocess
import sys
import typing
from pathlib import Path

import pandas as pd
import polars as pl
import pytest
from commands import EXAMPLES, example_of
from helpers import dated

import fangyi
from fangyi.core.registry import COMMANDS
from fangyi.present.result import contents_of

PACKAGE = Path(fangyi.__file__).parent
QUESTIONS = {settings.__module__.split(".")[1] for settings in COMMANDS.values()}
WITH_EXAMPLES = [
    pytest.param(name, marks=pytest.mark.xdist_group(f"command {name}")) for name in EXAMPLES if name != "app"
]


@pytest.mark.parametrize("name", [*COMMANDS, "read", "app"])
def test_help_describes_every_argument(name):
    function = getattr(fangyi, name.replace("-", "_"))
    described = re.findall(r"^    \**(\w+): \S", function.__doc__.partition("Args:")[2], re.MULTILINE)
    assert described == list(inspect.signature(function).parameters)
    assert name == "app" or str in typing.get_args(typing.get_type_hints(function)["source"])


@pytest.mark.parametrize("function", [fangyi.counts, fangyi.rt, fangyi.alerts, fangyi.forecast, fangyi.imports])
def test_the_defaults_shown_are_those_used(function):
    defaults = {name: parameter.default for name, parameter in list(inspect.signature(function).parameters.items())[1:]}
    assert (defaults.get("level", 0.95), defaults["seed"], defaults["cumulative"]) == (0.95, 0, False)
    disease = {"disease": "flu"} if function is fangyi.rt else {}
    plain, *others = (
        function(dated([20, 25] * 20), **given | disease) for given in ({}, defaults, dict.fromkeys(defaults))
    )
    assert all(other.table.equals(plain.table) for other in others)


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_a_result_is_plain_data_with_documented_tables(name):
    result = example_of(name)
    again = pickle.loads(pickle.dumps(result))
    assert (again.verdict, again.notes) == (result.verdict, result.notes)
    assert contents_of(again).view.files.keys() == contents_of(result).view.files.keys()
    assert all(table.equals(result.tables[key]) for key, table in again.tables.items())
    documented = getattr(fangyi, name.replace("-", "_")).__doc__.partition("Tables:")[2].partition("Args:")[0]
    assert set(result.tables) <= set(
        re.findall(r"\w+", " ".join(re.findall(r"^ +([\w, ]+):", documented, re.MULTILINE)))
    )


def test_pandas_comes_back_without_pyarrow(monkeypatch):
    monkeypatch.setattr("fangyi.data.tables.find_spec", lambda _: None)
    frame = pd.DataFrame({"date": pd.date_range("2024-01-01", periods=3), "town": "A", "cases": [3, None, 0]})
    result = fangyi.counts(frame, by="town")
    for table in (result.to_pandas(), result.table.to_pandas(), fangyi.read(frame, by="town").table.to_pandas()):
        assert table["date"].tolist() == frame["date"].tolist() and table["town"].tolist() == ["A"] * 3
        assert table["count"].equals(frame["cases"])
    assert result.to_pandas("summary")["total"].tolist() == [3] and isinstance(result.table, pl.DataFrame)


def test_someone_elses_process_is_left_as_it_was():
    script = """
import os
os.environ.pop("XLA_FLAGS", None)
before = dict(os.environ)
from fangyi.epi.bayes.compiler import compiled
compiled(abs)(1.0)
from fangyi.simulation.models.cases import open_cases
changed = {name for name in os.environ if os.environ[name] != before.get(name)}
print(sorted(changed & {"XLA_FLAGS", "OPENBLAS_NUM_THREADS"}), "load_overload" in vars(open_cases._cache))
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "[] False\n"


@pytest.mark.thorough
def test_a_script_gets_its_small_loops_compiled_whole_as_the_command_does():
    script = """
import os
os.environ.pop("XLA_FLAGS", None)
import jax, fangyi
from fangyi.epi.bayes.compiler import compiled
fangyi.fit("example:diamond-princess")
loop = compiled(lambda x: jax.lax.fori_loop(0, 99, lambda _, x: jax.numpy.sin(x) * x.sum(), x))
print("xla_cpu_small_call" in loop.lower(jax.numpy.ones(400)).compile().as_text())
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "True\n"


@pytest.mark.thorough
def test_a_type_checker_knows_the_arguments(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import fangyi\n"
        "dataset = fangyi.read('a.csv', by=['x', 'y'], from_='2024-01-01')\n"
        "verdict: str = fangyi.rt(dataset, si_mean=4, si_sd=2, level=None).verdict\n"
        "fangyi.rt('a.csv', metod='cori')\n"
        "fangyi.rt('a.csv', method='kori')\n"
        "fangyi.rt(3)\n"
    )
    command = [sys.executable, "-m", "mypy", "--strict", "--follow-imports=silent", "mine.py"]
    output = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    assert re.findall(r"mine.py:(\d+): error", output) == ["4", "5", "6"], output


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_has_the_same_shape(name):
    _, question, folder, module = COMMANDS[name].__module__.split(".")
    assert (folder, module) == (name.replace("-", "_"), "settings")
    assert all((PACKAGE / question / folder / f"{part}.py").exists() for part in ("analysis", "view"))


def test_a_question_is_used_only_through_its_package():
    for path in PACKAGE.glob("*/**/*.py"):
        own = path.relative_to(PACKAGE).parts[0]
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            parts = node.module.split(".") if isinstance(node, ast.ImportFrom) else []
            assert len(parts) < 3 or parts[1] == own or parts[1] not in QUESTIONS, (path, node.module)


def test_a_function_can_be_sent_to_another_process():
    assert pickle.loads(pickle.dumps(fangyi.lead_lag)) is fangyi.lead_lag
