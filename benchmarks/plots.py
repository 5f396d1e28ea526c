"""Draw F1 against speed, from the kept figures."""

from pathlib import Path

from matplotlib.figure import Figure

from .results import cells, number

PICTURES = Path(__file__).parent.parent / "docs" / "pictures"
OURS, PEER = "#1f6fb2", "#c2571a"
_DEPTH = "`--tune`, depth "


def draw() -> None:
    points = {
        name: (number(row["speed, × CRFsuite"]), number(row["dev F1"]))
        for name, row in cells("distillation.frontier").items()
    }
    figure = Figure((8, 4.4), layout="constrained")
    axes = figure.subplots()
    tuned = sorted(place for name, place in points.items() if name.startswith(_DEPTH))
    axes.plot(*zip(*tuned), color=OURS, label="--tune, by its number of encoder layers")
    for name, place in points.items():
        is_peer = name in ("CRFsuite", "fine-tuned peer")
        axes.scatter(*place, color=PEER if is_peer else OURS, marker="s" if is_peer else "o")
        offset = (-12, -16) if is_peer else (6, 3)
        axes.annotate(name.removeprefix(_DEPTH), place, offset, textcoords="offset points")
    axes.set(xscale="log", xlabel="speed, × CRFsuite", ylabel="dev F1 from 100 sentences of music")
    axes.set_xlim(right=12 * max(speed for speed, _ in points.values()))
    axes.margins(y=0.1)
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(PICTURES / "speed.png", dpi=100)
