"""What every gradient is held to."""


def slope(loss, values, cell):
    """The central difference of `loss()` in one cell of an array, which is left as it was."""
    value, losses = values[cell], []
    for step in (0.01, -0.01):
        values[cell] = value + step
        losses.append(loss())
    values[cell] = value
    return (losses[0] - losses[1]) / 0.02
