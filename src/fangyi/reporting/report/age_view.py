"""Who: cases by age and sex."""

from datetime import date

import polars as pl

from fangyi.core.notes import Note
from fangyi.core.percent import percent
from fangyi.core.wording import Wording
from fangyi.data.calendar import to_date
from fangyi.present.verdicts import Row
from fangyi.present.view import Block, Chart, Figure, Grid, Heading, Paragraph, Section, Text
from fangyi.reporting.report import cells
from fangyi.reporting.report.ages import ALL, UNKNOWN
from fangyi.reporting.report.situation import Situation

# So few bands are better read in a table than in a chart.
_MOST_TABLED = 5
_SEXES = ("female", "male")
_NAMES = {UNKNOWN: "cell.unknown_age", ALL: "cell.all_ages"}


def _has_chart(ages: pl.DataFrame) -> bool:
    return len(ages) > _MOST_TABLED and bool(ages.filter(pl.col("age") != UNKNOWN)["cases"].sum())


def _sentences(ages: pl.DataFrame) -> list[Note]:
    """None is made from a column in which some count is hidden."""
    sentences, total, known = [], int(ages["cases"].sum()), ages.filter(pl.col("age") != UNKNOWN)
    if ages["cases"].has_nulls() or not total:
        return []
    if set(_SEXES) <= set(ages.columns) and not any(ages[sex].has_nulls() for sex in _SEXES):
        sentences.append(Note("explain.sexes", **{sex: percent(int(ages[sex].sum()) / total) for sex in _SEXES}))
    if len(known) > 1 and known["rate"].count():
        # The highest that the counts can bear out: one case among a few centenarians is not it.
        top = known.sort("lower", descending=True, nulls_last=True).row(0, named=True)
        code = "explain.highest_rate" if top["rate"] == known["rate"].max() else "explain.high_rate"
        sentences.append(Note(code, age=top["age"], rate=cells.rate(top["rate"])))
    if len(known) < len(ages):
        sentences.append(Note("explain.unknown_age", n=ages["cases"][-1]))
    return sentences


def _grid(situation: Situation, ages: pl.DataFrame, first: date) -> Grid:
    counts = {"recent": f"reported_this_{situation.periods.step}", "cases": "since"}
    counts |= {sex: sex for sex in _SEXES if sex in ages.columns}
    has_rates = bool(ages["rate"].count())
    values = {"level": 100 * situation.level, "first": first}
    codes = [*counts.values(), *(["people", "rate"] if has_rates else [])]
    headings = [
        Heading(Note(f"column.{code}", **values), is_minor=code in ("people", counts["recent"])) for code in codes
    ]

    def line(row: Row) -> list[Text]:
        name: Text = Note(_NAMES[row["age"]]) if row["age"] in _NAMES else row["age"]
        rates = [cells.count(row, "population"), cells.with_limits(row["rate"], row["lower"], row["upper"])]
        return [name, *(cells.count(row, column) for column in counts), *(rates if has_rates else [])]

    return Grid([Heading(Note("column.age"), False), *headings], [*map(line, ages.iter_rows(named=True))])


def _chart(ages: pl.DataFrame, wording: Wording) -> Chart:
    import altair as alt

    from fangyi.present import charts

    columns = [sex for sex in _SEXES if sex in ages.columns] or ["cases"]
    if len(columns) > 1 and "hidden" not in ages.columns:
        ages = ages.with_columns(not_known=pl.col("cases") - pl.sum_horizontal(_SEXES))
        columns += ["not_known"] if ages["not_known"].sum() else []
    names = {column: wording.say(f"{'column' if column in _SEXES else 'key'}.{column}") for column in columns}
    known = ages.filter(pl.col("age") != UNKNOWN)
    rows = known.unpivot(columns, index="age").drop_nulls().with_columns(pl.col("variable").replace(names))
    scale = alt.Scale(
        domain=list(names.values()), range=["#cc79a7", charts.BLUE, charts.GREY] if len(columns) > 1 else [charts.GREY]
    )
    legend = alt.Legend(**charts.LEGEND) if len(columns) > 1 else None
    axis = alt.Axis(labelAngle=0, labelOverlap=True, labelSeparation=3, labelFontSize=11, ticks=False, labelPadding=4)
    title = wording.say("key.cases")
    chart: Chart = (
        alt.Chart(charts.inline(rows), height=110)
        .mark_bar()
        .encode(
            x=alt.X("age:N", title=None, scale=alt.Scale(domain=known["age"].to_list(), paddingInner=0.25), axis=axis),
            xOffset=alt.XOffset("variable:N", sort=list(names.values())),
            y=alt.Y("value:Q", title=title, axis=alt.Axis(tickCount=3, tickMinStep=1, format=",d")),
            color=alt.Color("variable:N", title=None, scale=scale, legend=legend),
            tooltip=[
                alt.Tooltip("age:N", title=wording.say("column.age")),
                alt.Tooltip("value:Q", title=title, format=","),
            ],
        )
    )
    return chart


def sections(situation: Situation, wording: Wording) -> list[Section]:
    if (ages := situation.tables.get("ages_this_year" if situation.year else "ages")) is None:
        return []
    hidden = [Note("explain.ages_hidden")] if "hidden" in ages.columns and ages["hidden"].count() else []
    text, first = cells.sentences([*_sentences(ages), *hidden]), to_date((situation.year or situation.lead).dates[0])
    blocks: list[Block] = [_grid(situation, ages, first), *([Paragraph(text)] if text else [])]
    if _has_chart(ages):
        blocks = [Figure(Note("figure.ages", first=first), _chart(ages, wording), text)]
    return [Section(Note("section.who"), blocks)]


def details(situation: Situation) -> list[Section]:
    ages = situation.tables.get("ages")
    if ages is None or not (_has_chart(ages) or situation.year):
        return []
    return [Section(Note("section.ages"), [_grid(situation, ages, to_date(situation.lead.dates[0]))])]
