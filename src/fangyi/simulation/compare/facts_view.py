"""What a comparison's tables come to, in sentences."""

from dataclasses import dataclass, replace
from functools import cached_property

import polars as pl

from fangyi.core.notes import Note
from fangyi.core.wording import catalogue
from fangyi.epi.paired import FEWEST_RUNS
from fangyi.present.verdicts import Row
from fangyi.simulation.compare.analysis import CompareFindings
from fangyi.simulation.notes import policy_name

_FEWEST_ADVISED, _MOST_TIMES_MORE, _NEGLIGIBLE, _MOST_PAIRS_NAMED = 20, 10, 0.02, 3
_NEARLY, _FAR_LESS = 0.75, 0.5


class Brief(CompareFindings):
    """Its tables have each scenario under its name in words."""

    @classmethod
    def of(cls, findings: CompareFindings) -> "Brief":
        labels = dict(findings.tables["ranking"].select("scenario", "label").iter_rows())
        names = pl.col("^(scenario|other|beaten_by)$").replace(labels)
        tables = {name: table.with_columns(names) for name, table in findings.tables.items()}
        return cls(**vars(replace(findings, tables=tables)))

    @property
    def has_ages(self) -> bool:
        return "ages" in self.tables

    @property
    def share_counted(self) -> float:
        """Of the whole population, in the tables."""
        return 1 if self.has_ages else self.scale

    def has(self, outcome: str) -> bool:
        """Whether any scenario has any."""
        return any(self._rows.get((name, outcome), {}).get("estimate") for name in self.order)

    @cached_property
    def order(self) -> list[str]:
        return self.tables["ranking"]["scenario"].to_list()

    @property
    def first(self) -> str:
        return str(self.tables["comparison"]["scenario"][0])

    @property
    def runs(self) -> int:
        return len(self.tables["runs"]) // len(self.order)

    @property
    def dies_out(self) -> bool:
        return not self.has_ages and self.runs >= FEWEST_RUNS and bool(self.tables["runs"]["died_out"].all())

    @property
    def what(self) -> Note:
        return Note(f"ranked.{self.rank}")

    @cached_property
    def _rows(self) -> dict[tuple[str, str], Row]:
        return {(row["scenario"], row["outcome"]): row for row in self.tables["comparison"].iter_rows(named=True)}

    def row(self, scenario: str, outcome: str | None = None) -> Row:
        return self._rows[scenario, outcome or self.rank]

    def count(self, simulated: float, sign: str = "") -> str:
        """For the whole population, to three figures."""
        value = float(f"{simulated / self.share_counted:.3g}")
        # The mean of small outbreaks.
        value = round(value, 1) if self.has_ages and abs(value) < 10 and value % 1 else round(value)
        return f"{value:{sign},}".replace("-", "\u2212") if value else "0"


def percent(share: float, sign: str = "") -> str:
    """Never rounded to all or nothing."""
    digits = 1 if 0 < abs(share) < 0.095 or 0.99 < abs(share) < 1 else 0
    size = min(max(abs(share), 0.001), 0.999) if 0 < abs(share) < 1 else abs(share)
    return ("\u2212" if share < 0 else sign * (share > 0)) + f"{size:.{digits}%}"


def outcome_name(outcome: str, peak_day: int = 0) -> Note:
    own = f"result.compared_{outcome}"
    return Note(own if own in catalogue("en") else f"result.{outcome}", day=peak_day)


def verdict(brief: Brief) -> Note:
    leader, pairs = brief.order[0], brief.tables["pairs"].filter(scenario=brief.order[0])
    words = {"leader": leader, "first": brief.first, "what": brief.what, "n": brief.runs}
    if not brief.row(brief.order[-1])["estimate"]:
        return Note("compared.nothing", **words)
    if brief.dies_out:
        return Note("compared.dies_out", **words, count=brief.count(brief.row(brief.first)["estimate"]))
    if brief.runs >= FEWEST_RUNS and pairs["identical"].all():
        return Note("compared.all_identical", **words)
    if rivals := pairs.filter(~pl.col("separated") & ~(pl.col("identical") & (brief.runs >= FEWEST_RUNS)))[
        "other"
    ].to_list():
        return Note("compared.too_few", **words, rivals=rivals)
    if not brief.row(leader)["difference"]:
        return Note("compared.first_leads", **words)
    return Note("compared.leads", **words, saving=_saving(brief, leader))


def _saving(brief: Brief, name: str) -> Note:
    row = brief.row(name)
    share = percent(-row["relative_difference"])
    return Note("compared.saving", count=brief.count(-row["difference"]), share=share, first=brief.first)


def _bargains(brief: Brief) -> list[Note]:
    """The least disruptive scenario that does nearly as much as the leader, if it is far less disruptive."""
    ranking = brief.tables["ranking"].filter(pl.col("prevented") > 0)
    shares = ranking.select("scenario", pl.col("prevented", "person_days_added").pipe(lambda x: x / x.first()))
    near = shares.filter(pl.col("prevented") >= _NEARLY, pl.col("person_days_added").is_between(0, _FAR_LESS))
    return [
        Note("compared.bargain", name=name, benefit=percent(benefit), cost=percent(cost))
        for name, benefit, cost in near.sort("person_days_added", maintain_order=True).head(1).iter_rows()
    ]


def remarks(brief: Brief) -> list[Note]:
    scope = [Note("compared.scaled", people=brief.people, scale=brief.scale)] if brief.scale != 1 else []
    if brief.today is not None:
        scope.append(Note("compared.today", day=brief.today))
    if brief.diseases and brief.today is None:
        scope.append(Note("compared.disease", names=list(brief.diseases)))
    return scope if brief.dies_out else [*_consequences(brief), *scope]


def _other_leaders(brief: Brief) -> list[Note]:
    """What prevents the most illness need not save the most lives."""
    leader, notes = brief.order[0], []
    for outcome in ("deaths", "peak_intensive_care") if brief.has_ages else ():
        if outcome != brief.rank and brief.has(outcome):
            best = min(brief.order, key=lambda name: brief.row(name, outcome)["estimate"])
            counts = {
                key: brief.count(brief.row(name, outcome)["estimate"])
                for key, name in (("count", best), ("usual", leader))
            }
            if counts["count"] != counts["usual"]:
                notes.append(
                    Note(
                        "compared.other_leader",
                        name=best,
                        leader=leader,
                        what=Note(f"ranked.{outcome}"),
                        rank=outcome,
                        **counts,
                    )
                )
    if brief.has("days_over_capacity"):
        named = dict.fromkeys([*brief.order[:_MOST_PAIRS_NAMED], brief.first])
        days = [
            Note("compared.days_with", days=brief.count(brief.row(name, "days_over_capacity")["estimate"]), name=name)
            for name in named
        ]
        notes.append(Note("compared.over_capacity", days=days))
        longer, higher = (brief.row(leader, outcome)["difference"] for outcome in ("days_over_capacity", "peak_beds"))
        if longer >= 1 and higher < 0:
            notes.append(Note("compared.lower_for_longer", leader=leader))
    return notes


def _consequences(brief: Brief) -> list[Note]:
    leader, notes = brief.order[0], []
    if verdict(brief).code == "compared.too_few" and brief.row(leader)["separated"]:
        notes.append(Note("compared.still_saves", leader=leader, what=brief.what, saving=_saving(brief, leader)))
    if (row := brief.row(leader))["separated"]:
        lower, upper = (brief.count(-row[f"run_difference_{end}"]) for end in ("upper", "lower"))
        notes.append(Note("compared.run_range", lower=lower, upper=upper, level=100 * brief.level))
    notes += _other_leaders(brief)
    if (cost := brief.row(leader, "person_days"))["difference"] > 0:
        notes += [Note("compared.price", leader=leader, count=brief.count(cost["difference"])), *_bargains(brief)]
    for supply in ("pills", "doses"):
        if (used := brief.row(leader, supply)["estimate"]) > 0:
            notes.append(Note(f"compared.uses_{supply}", leader=leader, count=brief.count(used)))
    notes += [] if verdict(brief).code == "compared.all_identical" else unseparated(brief)[:_MOST_PAIRS_NAMED]
    if changed := [assumption_name(finding.assumption) for finding in findings(brief) if finding.status == "changes"]:
        notes.append(Note("compared.would_change", cases=tuple(changed)))
    for row in brief.tables["stockpiles"].filter(pl.col("p_empty") > 0, scenario=leader).iter_rows(named=True):
        notes.append(Note("compared.runs_out", leader=leader, share=percent(row["p_empty"]), day=row["empty_day"]))
    return notes


def unseparated(brief: Brief) -> list[Note]:
    """Neighbours in the ranking whose order is not known."""
    notes = []
    neighbours = brief.tables["pairs"].unique("scenario", keep="first", maintain_order=True)
    for row in neighbours.filter(~pl.col("separated") & (brief.runs > 1)).iter_rows(named=True):
        needed, most = row["runs_needed"], max(-row["difference_lower"], row["difference_upper"])
        # A gap that happens to be near zero says nothing of how many runs are needed.
        runs = max(min(needed or 0, _MOST_TIMES_MORE * brief.runs), _FEWEST_ADVISED, 2 * brief.runs)
        advice = Note("compared.more_runs", runs=str(round(float(f"{runs:.2g}"))))
        if brief.runs >= FEWEST_RUNS and most < max(_NEGLIGIBLE * brief.row(brief.first)["estimate"], 1):
            advice = Note("compared.next_to_equal")
        code = "compared.identical" if row["identical"] else "compared.unseparated"
        names = {"name": row["scenario"], "other": row["other"]}
        notes.append(Note(code, **names, what=brief.what, most=brief.count(most), advice=advice))
    return notes


@dataclass(frozen=True)
class Finding:
    """Of one stress test."""

    assumption: str
    best: str
    status: str
    """`holds`, `unclear` or `changes`."""
    change: float | None
    """The usual leader's outcome, against the first scenario's."""


def findings(brief: Brief) -> list[Finding]:
    outcomes, leader = [], brief.order[0]
    twins = brief.tables["pairs"].filter(scenario=leader, identical=True)["other"].to_list()
    for (assumption,), rows in brief.tables["stress"].group_by("assumption", maintain_order=True):
        means = dict(rows.select("scenario", "estimate").iter_rows())
        is_same = (pl.col("difference") == 0) & pl.col("scenario").is_in([leader, *twins])
        others = rows.filter(~is_same).sort("difference", maintain_order=True)
        better = others.filter(pl.col("difference") < 0)
        status = "changes" if better["separated"].any() else "holds" if others["separated"].all() else "unclear"
        change = means[leader] / means[brief.first] - 1 if means[brief.first] else None
        outcomes.append(Finding(assumption, better["scenario"][0] if len(better) else leader, status, change))
    return outcomes


def assumption_name(assumption: str) -> Note:
    kind, _, policy = assumption.partition(".")
    return Note(f"stress.{kind}", policy=policy_name(policy))
