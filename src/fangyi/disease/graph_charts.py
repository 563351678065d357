"""A model's directed acyclic graph, drawn without Graphviz."""

from collections.abc import Mapping, Sequence
from typing import Any

import altair as alt

from fangyi.core.wording import Wording, wrapped
from fangyi.present.charts import INK
from fangyi.present.view import Chart

_ROW, _BOX, _FILLED = 62, 50, 0.74


def graph(
    parents: Mapping[str, Sequence[str]], kinds: Mapping[str, str], observed: Sequence[str], wording: Wording
) -> Chart:
    """Each node lies just left of its nearest child, and level with its parents, so that arrows are short."""

    def rise(node: str) -> int:
        return max((rise(child) + 1 for child in parents if node in parents[child]), default=0)

    layers = [[node for node in parents if rise(node) == level] for level in range(max(map(rise, parents)), -1, -1)]
    half, height = _FILLED / len(layers) / 2, _ROW * max(map(len, layers))
    places: dict[str, tuple[float, float]] = {}
    for depth, layer in enumerate(layers):
        x = half + 0.005 + (0.99 - 2 * half) * depth / max(len(layers) - 1, 1)
        places |= {node: (x, height * (at + 0.5) / len(layer)) for at, node in enumerate(layer)}
    nodes: list[dict[str, Any]] = []
    for node, (x, y) in places.items():
        lines = [*wrapped(wording.say(f"quantity.{node}"), 13)[:2], wording.say(f"law.{kinds[node]}")]
        fill = "#cfe3f1" if node in observed else "#eef1f4" if kinds[node] == "Deterministic" else "white"
        box = {"left": x - half, "right": x + half, "top": y - _BOX / 2, "foot": y + _BOX / 2}
        nodes.append({"x": x, "line": y - 7 * (len(lines) - 1), "words": "\n".join(lines), "fill": fill, **box})
    arrows = [
        {
            "x": places[parent][0] + half,
            "top": places[parent][1],
            "to": x - half,
            "foot": y + 0.7 * _BOX * (places[parent][1] - y) / height,
        }
        for node, (x, y) in places.items()
        for parent in parents[node]
        # A spread acts through the effects that it scales, and a second arrow would have to cross them.
        if not any(parent in parents[other] for other in parents[node])
    ]

    def across(field: str) -> alt.X:
        return alt.X(f"{field}:Q", axis=None, scale=alt.Scale(domain=[0, 1], nice=False))

    def down(field: str) -> alt.Y:
        return alt.Y(f"{field}:Q", axis=None, scale=alt.Scale(domain=[height, 0], nice=False))

    boxes, links = alt.Chart(alt.InlineData(nodes)), alt.Chart(alt.InlineData(arrows))
    size = alt.expr(f"width < {130 * len(layers)} ? {13 - len(layers)} : 12")
    parts = [
        links.mark_rule(color=INK, x2Offset=-6).encode(x=across("x"), x2="to:Q", y=down("top"), y2="foot:Q"),
        links.mark_point(shape="triangle-right", color=INK, filled=True, opacity=1, size=50, xOffset=-4).encode(
            x=across("to"), y=down("foot")
        ),
        boxes.mark_rect(stroke=INK, strokeWidth=1, cornerRadius=8).encode(
            x=across("left"), x2="right:Q", y=down("top"), y2="foot:Q", fill=alt.Fill("fill:N", scale=None)
        ),
        boxes.mark_text(color=INK, lineBreak="\n", baseline="middle", fontSize=size).encode(
            x=across("x"), y=down("line"), text="words:N"
        ),
    ]
    return alt.LayerChart(layer=parts, height=height)
