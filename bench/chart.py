"""A bar for each contender's rate on the random graph."""

from matplotlib import rc_context
from matplotlib.figure import Figure

_OURS, _DURABLE, _IN_MEMORY = "#1f5fa8", "#8fb4dc", "#b0b0b0"


def draw(figures, path):
    loads = [figure for figure in figures if figure.measure == figures[0].measure]
    rates = {"dsu-cluster": loads[0].ours}
    rates |= {figure.peer_name.replace("`", ""): figure.peer for figure in loads}
    names = sorted(rates, key=rates.get)
    colours = [
        _OURS if name == "dsu-cluster" else _IN_MEMORY if "SciPy" in name else _DURABLE
        for name in names
    ]
    chart = Figure(figsize=(7.5, 2.8), layout="constrained")
    axes = chart.subplots()
    bars = axes.barh(names, [rates[name] for name in names], color=colours)
    axes.bar_label(bars, fmt="{:,.0f}", padding=3)
    axes.margins(x=0.1)
    axes.set_title(loads[0].measure.replace("`", ""), loc="left")
    axes.set_xlabel("Thousand edges a second (blue: durable; grey: in memory)")
    axes.spines[["top", "right"]].set_visible(False)
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "dsu"}):
        chart.savefig(path, metadata={"Date": None})
