"""Shares as percentages."""

# Nearer than this to none or all, the gap is the arithmetic's.
_EXACT = 1e-9


def percent(share: float, decimals: int = 0) -> str:
    """Rounding never turns a little into none, or nearly all into all."""
    gap = min(share, 1 - share)
    if gap < _EXACT or 100 * gap > 0.5 / 10**decimals:
        return f"{share:.{decimals}%}"
    if gap > 0.0005:
        return f"{share:.1%}"
    return "<0.1%" if share < 0.5 else ">99.9%"
