"""Where a series of readings starts afresh, as after a replacement or a cleaning."""

import numpy as np
from numpy.typing import NDArray

# A jump is a change of more than this many times the usual scatter from one reading to the next.
_JUMP = 4.0
_RUNS = 20


def last_reset(values: NDArray[np.float64], alert: float, rising: bool | None = None) -> int:
    """Return the position of the first reading after the last clear reset, or 0. `alert` may be NaN.

    A reset is a lasting jump that undoes the drift before it, or that leads away from the alert.
    """
    start = _last_jump(values, alert, rising)
    # A jump that is hidden by the scatter of single readings may show in the medians of runs of readings.
    rest = values[start:]
    if (run := len(rest) // _RUNS) < 3:
        return start
    offset = len(rest) % run
    medians = np.median(rest[offset:].reshape(-1, run), axis=1)
    if not (at := _last_jump(medians, alert, rising)):
        return start
    begin = offset + (at - 1) * run
    near = rest[begin : begin + 2 * run]
    gain = np.cumsum((near - medians[at]) ** 2 - (near - medians[at - 1]) ** 2)
    return start + begin + int(gain.argmax()) + 1


def _last_jump(values: NDArray[np.float64], alert: float, rising: bool | None) -> int:
    if len(values) < 5:
        return 0
    width = max(3, len(values) // 100)
    changes = np.diff(values)
    usual, scatter = np.median(changes), _scatter(changes)
    starts, jumps = [0], [0.0]
    for at in np.flatnonzero(np.abs(changes - usual) > _JUMP * scatter) + 1:
        if -2 < jumps[-1] / (changes[at - 1] - usual) < -0.5 and at - starts[-1] < 3:
            del starts[-1], jumps[-1]  # the last jump was a brief dropout
            continue
        if at - starts[-1] < 3:
            continue
        recent, ahead = values[max(starts[-1], at - width) : at], values[at : at + width]
        before, first = (
            np.median(recent),
            np.median(values[starts[-1] : at][:width][: (at - starts[-1]) // 2]),
        )
        # If fewer than three readings follow, all of them must have moved.
        after = np.median(ahead) if len(ahead) > 2 else ahead[np.abs(ahead - before).argmin()]
        jump, drift = after - before, before - first
        # Noise often grows with the level.
        noise = np.maximum(
            scatter, 1.5 * np.median(np.abs(changes[max(starts[-1], at - 12) : at - 1] - usual))
        )
        if jump * np.sign(changes[at - 1] - usual) < _JUMP * noise:
            continue
        undone = -drift / jump
        if rising is not None:
            back = (jump < 0) == rising
        else:
            drifted = abs(drift) > 2 * scatter
            away = (before - alert) * jump > 0 and (first - alert) * jump > 0
            nearer = (alert - first) * jump > 0 and (alert - after) * jump > 0
            back = undone > 0.25 and not nearer if drifted else away
        if len(ahead) == 1:  # a single reading may be a mistake, unless it is back where the series began
            back &= 0.5 < undone < 2
        if -2 < jumps[-1] / jump < -0.5:  # the last reset is itself undone, so it was a stop
            del starts[-1], jumps[-1]
        elif back:
            starts.append(int(at))
            jumps.append(jump)
    return starts[-1]


def _scatter(changes: NDArray[np.float64]) -> float:
    """Return the standard deviation of the changes, leaving out the largest few.

    The result is at least half of the gauge's last digit.
    """
    sizes = np.sort(np.abs(changes - np.median(changes)))
    kept = sizes[: len(sizes) - max(1, len(sizes) // 20)]
    steps = np.sort(np.abs(changes[changes != 0]))
    digit = steps[0] / 2 if 0 < len(steps) < len(changes) and len(steps) > 1 else 0.0
    # Both the trimming and a small number of readings make the scatter look smaller than it is.
    return float(max(np.sqrt(np.mean(kept**2)) * (1.15 + 2 / len(kept)), digit, 1e-9 * sizes[-1]))
