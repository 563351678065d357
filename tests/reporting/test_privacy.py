import base64
import gzip
import re

import numpy as np
import polars as pl
from cluster_scan import null_cases
from helpers import dated, refusal, said
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog
from stand_in_places import listed

import fangyi
from fangyi.epi.disclosure import Sum, to_hide

QUICK = {"disease": "influenza", "method": "cori"}
COUNTS = ("cases", "recent", "previous", "female", "male", "imported", "observed", "count", "reported", "this_year")


@settings(max_examples=40)
@given(st.lists(st.lists(st.sampled_from([0, 0, 1, 2, 4, 5, 9, 40]), min_size=3, max_size=3), min_size=3, max_size=6))
def test_no_small_count_can_be_worked_out(rows):
    """A reader with a linear programme, who knows every sum, is left with more than one value for each."""
    table = np.array(rows)
    # The last column is never printed, as a place's cases before last week are not.
    counts = {(row, column): table[row, column] for row in range(len(table)) for column in (0, 1)}
    counts |= {(row, "all"): table[row].sum() for row in range(len(table))}
    counts |= {0: table[:, 0].sum(), 1: table[:, 1].sum(), "all": table.sum()}
    sums = [Sum((row, "all"), ((row, 0), (row, 1))) for row in range(len(table))]
    sums += [Sum(column, tuple((row, column) for row in range(len(table)))) for column in (0, 1, "all")]
    hidden = to_hide(counts, sums, 5)

    def weights(cell):
        row, column = cell if isinstance(cell, tuple) else (slice(None), cell)
        chosen = np.zeros(table.shape)
        chosen[row, slice(None) if column == "all" else column] = 1
        return chosen.ravel()

    shown = [cell for cell in counts if cell not in hidden]
    assert not any(0 < counts[cell] < 5 for cell in shown) and all(counts[cell] for cell in hidden)
    known = {"A_eq": list(map(weights, shown)), "b_eq": [counts[cell] for cell in shown]} if shown else {}
    for cell in (cell for cell in hidden if counts[cell] < 5):
        least, most = (linprog(sign * weights(cell), **known, bounds=(0, 1e4)).fun * sign for sign in (1, -1))
        assert most - least > 0.5, cell


def test_a_total_does_not_give_away_the_only_small_count():
    assert to_hide({"total": 63, "a": 3, "b": 20, "c": 40}, [Sum("total", ("a", "b", "c"))], 5) == {"a", "b"}
    assert to_hide({"total": 60, "a": 0, "b": 20, "c": 40}, [Sum("total", ("a", "b", "c"))], 5) == set()
    assert to_hide({"total": 42, "a": 1, "b": 1, "c": 40}, [Sum("total", ("a", "b", "c"))], 5) == {"a", "b", "c"}


def test_no_output_has_a_small_count(tmp_path, write):
    cases = {("永康區", 30, "F", "no"): 150, ("仁德區", 50, "M", "no"): 90, ("安平區", 70, "F", "no"): 45}
    cases |= {("玉井區", 8, "M", "yes"): 3, ("永庚區", 30, "F", "no"): 2}
    people = write("town,0-14,15-64,65+\n台南市永康區,3000,9000,2000\n台南市玉井區,300,900,400\n", "people.csv")
    options = {"place": "town", "age": "age", "sex": "sex", "imported": "imported", "populations": people}
    result = fangyi.report(listed(cases, "town", "age", "sex", "imported"), **options, **QUICK, hide_below=5)
    result.save(tmp_path / "a.html", tmp_path / "a.xlsx")
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    downloads = [
        pl.read_csv(gzip.decompress(base64.b64decode(text))) for text in re.findall('data-packed="(.+?)"', page)
    ]
    assert len(downloads) == len(result.tables)
    for table in [*result.tables.values(), *downloads, *pl.read_excel(tmp_path / "a.xlsx", sheet_id=0).values()]:
        for column in (table[name] for name in COUNTS if name in table.columns):
            assert not column.cast(pl.Float64).is_between(1, 4).any()
    small = result.tables["places"].filter(place="玉井區").row(0, named=True)
    assert "cases" in small["hidden"] and small["population"] == 1600
    assert [value for name, value in small.items() if name.endswith(("rate", "lower", "upper"))] == [None] * 8
    assert "永庚區 (*)" in said(result) and "3 rows" not in said(result) and set(result.table["series"]) == {"Total"}
    assert "<article" not in page


def test_too_few_cases_to_hide():
    assert "too few cases" in refusal(fangyi.report, dated([1, 0, 2, 1]), **QUICK, hide_below=5)


def test_a_household_is_warned_of_and_blurred():
    town = null_cases(np.random.default_rng(0), 200)
    cases = pl.concat([town, *[town.select(pl.max("date"), x=120.31234, y=23.08765)] * 7])
    assert "may be a home" in said(fangyi.clusters(cases, x="x", y="y", replicates=99))
    public = fangyi.report(cases, x="x", y="y", hide_below=5, horizon=0, **QUICK)
    assert public.tables["clusters"].select("x", "y", "observed").row(0) == (120.31, 23.09, None)
