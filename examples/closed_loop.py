"""The nucleus moves an eye, and the slip of a swinging screen on its retina teaches the network.

python examples/closed_loop.py [CYCLES [KEY=VALUE]...]. closed_loop.rs is the same loop in Rust.
"""

import json
import math
import statistics
import sys

import flocculus

TICK_MS = 10
TICKS_IN_A_CYCLE = 200
CYCLES_IN_A_LINE = 10
MOSSY_MEAN_HZ = 15.0
# The olive's input while the image slips as fast as the screen ever moves.
SLIP_HZ = 20.0


class Eye:
    """A first-order plant. Velocities are in units of the screen's peak velocity."""

    LAG_MS = 100.0
    ADAPTATION_MS = 4000.0
    # The swing of the nucleus's rate that would follow the screen perfectly.
    FULL_SWING_HZ = 45.0

    def __init__(self) -> None:
        self.velocity = 0.0
        # The nucleus's recent mean rate, at which the eye stands still.
        self.resting_hz = 45.0

    def follow(self, nucleus_hz: float) -> None:
        command = (nucleus_hz - self.resting_hz) / self.FULL_SWING_HZ
        self.velocity += (command - self.velocity) * TICK_MS / self.LAG_MS
        self.resting_hz += (nucleus_hz - self.resting_hz) * TICK_MS / self.ADAPTATION_MS


def cycle(network: flocculus.Network, eye: Eye) -> float:
    """Swings the screen once, and returns the eye's gain."""
    gain = 0.0
    for tick in range(TICKS_IN_A_CYCLE):
        screen = -math.cos(math.tau * tick / TICKS_IN_A_CYCLE)
        slip = screen - eye.velocity
        activity = network.advance(TICK_MS, MOSSY_MEAN_HZ * (1 + screen), SLIP_HZ * max(slip, 0))
        eye.follow(activity.count("nucleus") * 1000 / TICK_MS)
        gain += 2 * eye.velocity * screen / TICKS_IN_A_CYCLE
    network.learn()
    return gain


def main() -> None:
    cycles = int(sys.argv[1]) if len(sys.argv) > 1 else 150
    assignments = (word.split("=", 1) for word in sys.argv[2:])
    overrides = {key: json.loads(value) for key, value in assignments}

    network, eye = flocculus.Network("okr", overrides=overrides), Eye()
    gains = []
    for number in range(1, cycles + 1):
        gains.append(cycle(network, eye))
        if len(gains) == CYCLES_IN_A_LINE or number == cycles:
            print(f"cycle {number}: gain {statistics.fmean(gains):.3f}", flush=True)
            gains.clear()


if __name__ == "__main__":
    main()
