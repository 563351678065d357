"""A simulation's figures as they are written."""

from fangyi.core.notes import Note
from fangyi.core.percent import percent
from fangyi.present.verdicts import Row
from fangyi.present.view import Text

_CHANCES = ("p_died_out", "p_epidemic", "p_over_capacity")
_FORMATS = {"r0": ".2f", "k": ".2g", "generation_days": ".1f", "transmission_probability": ".3g"}


def figure(quantity: str, value: float) -> str:
    if quantity in _CHANCES:
        return percent(value)
    if quantity == "attack_rate":
        return f"{value:.1%}" if value >= 0.01 or not value else f"{value:.3%}"
    return format(value, _FORMATS.get(quantity, "z,.0f"))


def cell(row: Row, quantity: str | None = None) -> Text:
    quantity = quantity or row["quantity"]
    shown = {key: figure(quantity, row[key]) for key in ("estimate", "lower", "upper") if row[key] is not None}
    form = "cell.signed" if (row["lower"] or 0) < 0 else "cell.count"
    return Note(form, **shown) if len(set(shown.values())) > 1 else shown.get("estimate", "")
