"""A two-joint arm tracks a repeated movement under weak feedback, and the cerebellum learns to help.

python examples/arm.py [--movements 100] [--seeds 3] [--out arm.png]. It needs Matplotlib.
"""

import argparse
import json
import math
from collections import deque
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

import flocculus

Array = NDArray[np.float64]

SCENARIO = Path(__file__).with_suffix(".json")
TICK_MS = 10
TICK_S = TICK_MS / 1000
TICKS = 200
# Errors are printed as means over so many movements.
AVERAGED = 10

# Each pair is for the shoulder and the elbow. Angles are in rad, and torques in N·m.
CENTRE = np.array([0.6, 1.4])
REACH = 0.5
STIFFNESS = np.array([4.0, 1.0])
DAMPING = np.array([1.5, 0.4])
TORQUE_PER_HZ = np.array([0.04, 0.012])
MUSCLE_MS = 30

FIELD_CENTRES = np.linspace(-1, 1, 4)
FIELD_WIDTH = 0.35
FIELD_PEAK_HZ = 45.0
RESTING_HZ = 2.0
TEACHING_HZ_PER_TORQUE = np.array([3.0, 10.0])
ERROR_DELAY_TICKS = 5


class Arm:
    """Two uniform rods in the horizontal plane."""

    LENGTH_M = 0.3
    UPPER_KG, LOWER_KG = 1.9, 1.4
    FRICTION = 0.1

    def __init__(self, angle: Array, speed: Array) -> None:
        self.angle, self.speed = angle, speed

    def move(self, torque: Array) -> None:
        """One tick of M(q)·q̈ + c(q, q̇) + friction·q̇ = torque."""
        upper, lower = (kg * self.LENGTH_M**2 for kg in (self.UPPER_KG, self.LOWER_KG))
        cos, sin = math.cos(self.angle[1]), math.sin(self.angle[1])
        shared = lower * (1 / 3 + cos / 2)
        inertia = [[upper / 3 + lower * (4 / 3 + cos), shared], [shared, lower / 3]]
        shoulder, elbow = self.speed
        coriolis = lower * sin / 2 * np.array([-elbow * (2 * shoulder + elbow), shoulder**2])
        free = torque - coriolis - self.FRICTION * self.speed
        self.speed = self.speed + TICK_S * np.linalg.solve(inertia, free)
        self.angle = self.angle + TICK_S * self.speed


def planned_movement() -> tuple[Array, Array, Array]:
    """For each tick: the joints' angles, their speeds, and the rate of each mossy channel."""
    turn = math.tau * np.arange(TICKS)[:, None] / TICKS + [0, math.tau / 4]
    swing, pace = np.sin(turn), np.cos(turn)
    # In the order of the scenario's channels: by joint, then angle or speed, then field.
    distance = np.stack([swing, pace], axis=2)[..., None] - FIELD_CENTRES
    mossy_hz = FIELD_PEAK_HZ * np.exp(-((distance / FIELD_WIDTH) ** 2) / 2)
    speeds = REACH * math.tau / (TICKS * TICK_S) * pace
    return CENTRE + REACH * swing, speeds, mossy_hz.reshape(TICKS, -1)


def teaching_hz(feedback: Array) -> Array:
    """Where feedback has to flex a joint, the flexor's olive speeds up and the extensor's slows."""
    push = np.outer(TEACHING_HZ_PER_TORQUE * feedback, [1, -1]).ravel()
    return np.asarray(np.clip(RESTING_HZ + push, 0, 2 * RESTING_HZ))


def practise(network: flocculus.Network, movements: int, *, learn: bool) -> Array:
    """Returns each movement's root-mean-square error of the joints, in degrees."""
    angles, speeds, mossy_hz = planned_movement()
    arm, muscles_hz = Arm(angles[0], speeds[0]), np.zeros(len(network.zones))
    on_its_way = deque([np.zeros(2)] * ERROR_DELAY_TICKS)
    errors = np.empty((movements, TICKS, 2))
    for error in errors:
        for tick in range(TICKS):
            error[tick] = angles[tick] - arm.angle
            feedback = STIFFNESS * error[tick] + DAMPING * (speeds[tick] - arm.speed)
            on_its_way.append(feedback)
            activity = network.advance(TICK_MS, mossy_hz[tick], teaching_hz(on_its_way.popleft()))
            muscles_hz += (activity.counts("nucleus") / TICK_S - muscles_hz) * TICK_MS / MUSCLE_MS
            arm.move(feedback + TORQUE_PER_HZ * (muscles_hz[0::2] - muscles_hz[1::2]))
        if learn:
            network.learn()
        else:
            network.forget()
    return np.asarray(np.degrees(np.sqrt(np.mean(errors**2, axis=(1, 2)))))


def draw(errors: dict[str, list[Array]], path: Path) -> None:
    figure = Figure(figsize=(6, 3.5), layout="constrained")
    axes = figure.subplots()
    for (label, runs), colour in zip(errors.items(), ["tab:blue", "tab:gray"], strict=True):
        movements = np.arange(1, len(runs[0]) + 1)
        axes.plot(movements, np.transpose(runs), color=colour, alpha=0.3, linewidth=0.8)
        axes.plot(movements, np.mean(runs, axis=0), color=colour, label=label)
    axes.set(xlabel="Movement", ylabel="Joint error, RMS (deg)", ylim=(0, None))
    axes.legend(frameon=False)
    figure.savefig(path, dpi=120)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--movements", type=int, default=100)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--out", type=Path, default=Path("arm.png"))
    parser.add_argument("--set", action="append", default=[], metavar="KEY=JSON")
    arguments = parser.parse_args()
    if min(arguments.movements, arguments.seeds) < 1:
        parser.error("--movements and --seeds must be at least 1")
    assignments = (word.split("=", 1) for word in arguments.set)
    overrides = {key: json.loads(value) for key, value in assignments}

    errors: dict[str, list[Array]] = {"learning": [], "learning off": []}
    for seed in range(1, arguments.seeds + 1):
        for label, runs in errors.items():
            network = flocculus.Network(
                SCENARIO, overrides=overrides, seed=seed, backend="cpu", granule_spikes=False
            )
            runs.append(practise(network, arguments.movements, learn=label == "learning"))
            first, last = runs[-1][:AVERAGED].mean(), runs[-1][-AVERAGED:].mean()
            print(f"seed {seed}, {label}: error {first:.1f} deg at first, {last:.1f} at last")
    draw(errors, arguments.out)
    print(f"drew {arguments.out}")


if __name__ == "__main__":
    main()
