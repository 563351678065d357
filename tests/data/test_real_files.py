"""Public files as their users get them, against totals counted apart from fangyi."""

import csv
from datetime import date, timedelta

import polars as pl
import pytest
from helpers import notes, refusal, shared, totals

import fangyi


@pytest.mark.parametrize(
    ("name", "options", "total"),
    [
        ("tainan_dengue_2015.csv", {"date": "發病日", "by": "居住鄉鎮"}, 17_177),
        ("taiwan_emergency_influenza.csv", {"by": "縣市"}, 10_675_810),
        ("taiwan_insurance_enterovirus_big5.csv", {"count": "腸病毒健保就診人次", "by": "就診類別"}, 2_084_688),
    ],
)
def test_published_totals(name, options, total):
    assert sum(totals(shared(f"real/{name}"), **options).values()) == total


@pytest.mark.parametrize(
    ("name", "count", "options"),
    [
        ("taiwan_dengue_imports.csv", "確定病例數", {"date": "發病日", "by": "感染國家"}),
        ("taiwan_arrivals.csv", "travellers", {"by": "source"}),
        ("singapore_weekly_bulletin.csv", "count_of_cases", {"by": "disease"}),
        ("southeast_asia_dengue.csv", "dengue_total", {"date": "calendar_start_date", "by": "adm_0_name"}),
        ("taiwan_emergency_enterovirus.csv", "腸病毒急診就診人次", {}),
        ("flusight_admissions.csv", "value", {"by": "location"}),
        ("san_juan_dengue_weather.csv", "total_cases", {}),
        ("us_ilinet_by_state.csv", "ilitotal", {}),
    ],
)
def test_column_sums(name, count, options):
    with shared(f"real/{name}").open(encoding="utf-8-sig") as stream:
        expected = sum(int(row[count]) for row in csv.DictReader(stream) if row[count] not in ("NA", ""))
    assert sum(totals(shared(f"real/{name}"), **options).values()) == expected


def test_arrivals_as_published_equal_the_tidy_copy():
    published = fangyi.counts(shared("real/taiwan_arrivals_as_published.csv"), by="Residence").table
    tidy = fangyi.counts(shared("real/taiwan_arrivals.csv"), by="source").table
    assert published[:, :5].with_columns(pl.col("series").str.replace(r"\(.*", "")).equals(tidy[:, :5])


@pytest.mark.parametrize("name", ["emergency_influenza", "emergency_enterovirus", "insurance_enterovirus_big5"])
def test_taiwanese_weeks_are_consecutive(name):
    path = shared(f"real/taiwan_{name}.csv")
    raw = pl.read_csv(path.read_bytes().decode("cp950" if "big5" in name else "utf-8-sig").encode())
    count = next(column for column in raw.columns if column.endswith("人次"))
    table = fangyi.counts(path, count=count).table
    assert (
        table["count"].to_list() == raw.group_by("年", "週").agg(pl.col(count).sum()).sort("年", "週")[count].to_list()
    )
    assert set(table["date"].diff().drop_nulls()) == {timedelta(7)}


def test_singapores_weeks_start_on_sunday():
    assert fangyi.counts(shared("real/singapore_weekly_bulletin.csv")).table["date"][0] == date(2012, 1, 1)


def test_tainan_grew_in_august_and_fell_in_november():
    options = {"date": "發病日", "disease": "dengue", "imported": "是否境外移入"}
    path = shared("real/tainan_dengue_2015.csv")
    assert fangyi.report(path, to="2015-08-21", **options).verdict.startswith("Dengue cases are very likely growing")
    # The four days since have been level: 131, 126, 129 and 113.
    assert "likely growing" in fangyi.report(path, to="2015-08-25", **options).verdict
    whole = fangyi.report(path, **options).table
    assert whole["imported"].sum() == 15
    assert whole.filter(pl.col("date") == date(2015, 11, 1))["upper"][0] < 1


def test_vaccinated_cases_are_counted_once():
    path, count = shared("real/us_covid_by_vaccination.csv"), "Vaccinated with outcome"
    assert "outcome=case" in refusal(fangyi.counts, path, count=count)
    whole = pl.read_csv(path, infer_schema_length=None).filter(
        pl.col("outcome") == "case", pl.col("Age group") == "all_ages_adj", pl.col("Vaccine product") == "all_types"
    )
    assert totals(path, count=count, where="outcome=case") == {count: whole[count].sum()}


def test_tainans_villages_that_share_a_name():
    path = shared("real/tainan_dengue_2023.csv")
    assert '24 names in "居住村里"' in notes(path, date="發病日", by="居住村里")
    for by in (["居住鄉鎮", "居住村里"], "居住鄉鎮", "性別", "是否境外移入", "感染國家"):
        assert "several places" not in notes(path, date="發病日", by=by)
