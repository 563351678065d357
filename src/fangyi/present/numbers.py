"""Numbers as the cells of a page show them."""

from fangyi.core.percent import percent


def share(value: float | None) -> str:
    return "" if value is None else percent(value)


def figure(value: float | None) -> str:
    if value is None:
        return ""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.2g}" if 0 < abs(value) < 0.01 else f"{value:.2f}"


def value_of(kind: str, value: float | None, decimals: int = 0) -> str:
    """A count, a share, or a level, which may be of any size."""
    if value is None:
        return ""
    if kind == "count":
        return f"{value:,.{decimals}f}"
    shown = 100 * value if kind == "share" else value
    return (f"{shown:,.0f}" if shown >= 100 else f"{shown:.3g}") + ("%" if kind == "share" else "")
