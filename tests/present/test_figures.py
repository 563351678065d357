"""Figures and lines as they are written."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fangyi.core.percent import percent
from fangyi.core.wording import Wording
from fangyi.present.estimates import figure
from fangyi.present.terminal import _print_answer, _print_grid
from fangyi.present.view import Grid, Heading


@pytest.mark.parametrize(
    ("share", "shown"),
    [(0, "0%"), (0.0001, "<0.1%"), (0.003, "0.3%"), (0.5, "50%"), (0.997, "99.7%"), (0.9999, ">99.9%"), (1, "100%")],
)
def test_a_percentage(share, shown):
    assert percent(share) == Wording("en").format_field(share, ".0%") == figure("p_dies_out", share) == shown


@given(st.floats(1e-8, 1 - 1e-8), st.sampled_from([0, 1]))
def test_only_none_and_all_are_shown_as_none_and_all(share, decimals):
    assert 0 < float(percent(share, decimals).strip("<>%")) < 100


def test_days_and_risks_have_one_precision_in_every_command():
    assert {figure(name, 10.24) for name in ("mean", "sd", "latent_days", "quarantine_95_days")} == {"10.2"}
    assert [figure("risk", risk) for risk in (0.0767, 0.11, 0.000123)] == ["7.7%", "11.0%", "0.012%"]


def test_a_narrow_terminal_drops_columns_and_folds_no_word(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "40")
    names = ["travellers", "days_to_next", "expected", "p_falling"]
    headings = [Heading("series", False), *map(Heading, names)]
    _print_grid(Grid(headings, [["Philippines", "1", "2", "3", "4"]]), Wording("en"))
    words = capsys.readouterr().out.split("For the full")[0].replace("─", "").split()
    assert words == ["series", "travellers", "days_to_next", "Philippines", "1", "2"]


def test_chinese_fills_the_terminals_line_and_keeps_its_full_stop(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "20")
    _print_answer(["另有 15 則先前的警示尚未解除，數值仍高。"])
    assert capsys.readouterr().out.splitlines()[:2] == ["另有 15 則先前的警示", "尚未解除，數值仍高。"]
