from fangyi.core.notes import Note
from fangyi.present.series_view import subtitle
from fangyi.present.view import Grid, Heading, Section, Stack, View


def view(findings):
    table, title = findings.tables["totals"], Note("doubling.title")
    grid = Grid([Heading(name) for name in table.columns], table.cast(str).rows())
    verdict = Note("doubling.verdict", n=table["total"].sum())
    chart = Stack(lambda wording: [])
    return View(title, subtitle(findings.dataset), verdict, lambda: grid, chart, lambda _: [Section(title, [grid])])
