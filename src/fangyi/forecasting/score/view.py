"""How the result of `score` looks."""

from pathlib import PurePath

from fangyi.core.notes import Note
from fangyi.data.calendar import to_date
from fangyi.forecasting.score.analysis import ScoreFindings
from fangyi.forecasting.scores_view import Scores
from fangyi.present.view import View


def view(findings: ScoreFindings) -> View:
    sources, tables, pairs, baseline = findings.sources, findings.tables, findings.pairs, findings.baseline
    scores, days = Scores(tables, baseline), pairs["date"].unique().sort()
    rivals = [name for name in scores.overall["model"] if name != baseline] or scores.overall["model"].to_list()
    remarks = [Note("verdict.best_of", n=len(rivals))] if len(rivals) > 1 else []
    if scores.overall["n"].n_unique() > 1:
        remarks.append(Note("verdict.different_forecasts"))
    names = [PurePath(name).name for name in sources]
    dates = Note("page.subtitle", source=names, first=to_date(days[0]), last=to_date(days[-1]))
    return scores.view(
        Note("page.score"), dates, rivals[0], remarks, ([Note("assume.against", model=baseline)] if baseline else [])
    )
