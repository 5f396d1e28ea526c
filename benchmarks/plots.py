"""Draw F1 against speed, and against the amount of training data, from the kept figures."""

from pathlib import Path

from matplotlib.figure import Figure

from .results import cells, number

PICTURES = Path(__file__).parent.parent / "docs" / "pictures"
OURS, PEER = "#1f6fb2", "#c2571a"
_DEPTH = "`--tune`, depth "


def draw() -> None:
    _against_speed()
    _against_size()


def _against_speed() -> None:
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
        axes.annotate(name.removeprefix(_DEPTH), place, (6, 3), textcoords="offset points")
    axes.set(xscale="log", xlabel="speed, × CRFsuite", ylabel="dev F1 from 100 sentences of music")
    axes.set_xlim(right=12 * max(speed for speed, _ in points.values()))
    _save(figure, "speed")


def _against_size() -> None:
    figure = Figure((8, 4.4), layout="constrained")
    axes = figure.subplots()
    for name, row in cells("pretrained.by_size").items():
        sizes, scores = (list(map(number, column)) for column in (row, row.values()))
        axes.plot(sizes, scores, "s--" if name == "CRFsuite" else "o-", label=name.strip("`"))
    axes.set(xscale="log", xlabel="training sentences", ylabel="test F1 on ewt")
    _save(figure, "size")


def _save(figure: Figure, name: str) -> None:
    figure.axes[0].grid(alpha=0.3)
    figure.axes[0].legend()
    figure.savefig(PICTURES / f"{name}.png", dpi=100)
