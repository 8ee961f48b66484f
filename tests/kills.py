"""Interrupts runs and sweeps, finishes them, and compares them with unbroken ones.

scripts/kills starts it. The seed fixes each interruption's kind and its moment as a share of the
run; what the program is doing just then also depends on the machine.
"""

import argparse
import json
import os
import random
import resource
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

EVERY_SPIKE = {"cells": "all", "cycles": "all"}
STIMULUS = {"kind": "sine", "period_ms": 101, "climbing_peak_hz": 100}
TEST_CYCLES = 2
# It learns at both sites, and is nearly always writing a checkpoint.
SCENARIO = {
    "network": {"grid": [4, 6], "cells_per_cluster": 21},
    "plasticity": {"nucleus": {"rule": "purkinje"}},
    "phases": [
        {"name": "train", "cycles": 10, "learn": True, "stimulus": STIMULUS},
        {"name": "test", "cycles": TEST_CYCLES, "learn": False, "stimulus": STIMULUS},
    ],
    "record": {"granule": EVERY_SPIKE, "golgi": EVERY_SPIKE},
    "checkpoint": {"interval_s": 0.005},
}
# The CPU engine would be done with the GPU's cycles before it had started.
TRAINING_CYCLES = {"cpu": 40, "gpu": 10}
MORE_CYCLES = {"cpu": 30, "gpu": 6}
HEEDED = ["SIGTERM", "SIGINT", "SIGHUP", "SIGUSR1", "SIGUSR2", "SIGXCPU"]
# Slurm suspends a job, and at a time limit follows its SIGTERM with SIGKILL.
SIGNALS = [*HEEDED, *["SIGKILL"] * 4, "SIGTERM SIGKILL", "SIGSTOP SIGCONT SIGTERM"]
FULL_DISK, SIZE_LIMIT = "full disk", "file-size limit"
MOST_IN_A_ROW = 6
DISK_BYTES = 64 << 20
PATIENCE_S = 120


@dataclass
class Job:
    """A run, a sweep, or the extension of a run, on one engine."""

    program: Path
    home: Path
    kind: str
    backend: str
    seconds: float = 0.0

    @property
    def unbroken(self) -> Path:
        return self.home / f"unbroken-{self.kind}-{self.backend}"

    def command(self, out: Path) -> list[str | Path]:
        """What a user would give next."""
        if self.kind == "extension" and not is_extended(out):
            return [self.program, "extend", out, f"--by={MORE_CYCLES[self.backend]}", "--threads=1"]
        if self.kind != "sweep" and has_started(out):
            return [self.program, "resume", out, "--threads=1"]
        flags = [f"--backend={self.backend}", "--threads=1", f"--out={out}"]
        flags += [f"--set=phases.train.cycles={TRAINING_CYCLES[self.backend]}"]
        flags += ["--seeds=2"] if self.kind == "sweep" else []
        return [self.program, self.kind, self.home / "scenario.json", *flags]

    def prepare(self, out: Path) -> None:
        shutil.rmtree(out, ignore_errors=True)
        if self.kind == "extension":
            shutil.copytree(self.home / f"unbroken-run-{self.backend}", out)

    def finish(self, out: Path) -> None:
        succeed(self.command(out))

    def time_unbroken(self) -> None:
        # The first start also compiles the shaders.
        for _ in range(2):
            self.prepare(self.unbroken)
            started = time.monotonic()
            self.finish(self.unbroken)
            self.seconds = time.monotonic() - started

    def compare(self, out: Path) -> None:
        for summary in self.unbroken.rglob("summary.json"):
            run = summary.parent
            succeed([self.program, "compare", run, out / run.relative_to(self.unbroken)])
        for table in self.unbroken.glob("sweep.csv"):
            if table.read_bytes() != (out / table.name).read_bytes():
                raise RuntimeError("sweep.csv differs")

    def signal(self, out: Path, names: str, chance: random.Random) -> int:
        with start(self.command(out)) as process:
            time.sleep(chance.random() * self.seconds)
            for name in names.split():
                process.send_signal(signal.Signals[name])
                time.sleep(chance.random() * 0.01)
            # A signal that comes before the program listens for it ends it at once.
            numbers = [signal.Signals[name].value for name in names.split()]
            return ending(process, [sign for n in numbers for sign in (-n, 128 + n)])

    def starve(self, out: Path, how: str, chance: random.Random) -> int:
        sizes = [file.stat().st_size for file in self.unbroken.rglob("*") if file.is_file()]
        if how == SIZE_LIMIT:
            with start(self.command(out), int(chance.random() * max(sizes))) as process:
                return ending(process, [1])
        ballast = out.with_name("ballast")
        room = int(chance.random() * sum(sizes))
        with ballast.open("wb") as file:
            os.posix_fallocate(file.fileno(), 0, shutil.disk_usage(ballast).free - room)
        try:
            with start(self.command(out)) as process:
                return ending(process, [1])
        finally:
            ballast.unlink()


def has_setup_note(out: Path) -> bool:
    try:
        return bool(json.loads((out / ".flocculus-setup").read_bytes()))
    except (OSError, ValueError):
        return False


def has_started(out: Path) -> bool:
    return (out / "summary.json").exists() or has_setup_note(out)


def is_extended(out: Path) -> bool:
    last = json.loads((out / "scenario.json").read_bytes())["phases"][-1]
    return last["cycles"] > TEST_CYCLES or has_setup_note(out)


def start(command: list[str | Path], most_bytes: int | None = None) -> "subprocess.Popen[str]":
    def prepare() -> None:
        for name in HEEDED:
            signal.signal(signal.Signals[name], signal.SIG_DFL)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        if most_bytes is not None:
            resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, most_bytes))

    return subprocess.Popen(
        command,
        preexec_fn=prepare,  # noqa: PLW1509 (this script has no threads)
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )


def ending(process: "subprocess.Popen[str]", expected: list[int]) -> int:
    try:
        said, _ = process.communicate(timeout=PATIENCE_S)
    except subprocess.TimeoutExpired:
        process.kill()
        raise RuntimeError(f"{process.args!r} hangs") from None
    if process.returncode not in [0, *expected] or "panicked" in said:
        raise RuntimeError(f"{process.args!r} ended with {process.returncode}:\n{said}")
    return process.returncode


def succeed(command: list[str | Path]) -> None:
    with start(command) as process:
        ending(process, [])


def interrupt(job: Job, out: Path, hows: list[str], chance: random.Random) -> list[str]:
    """Returns those that came before the job had finished."""
    for done, how in enumerate(hows):
        act = job.starve if how in (FULL_DISK, SIZE_LIMIT) else job.signal
        if act(out, how, chance) == 0:
            return hows[:done]
    return hows


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path)
    parser.add_argument("count", type=int, nargs="?", default=1000)
    parser.add_argument("seed", type=int, nargs="?", default=1)
    parser.add_argument("--own-disk", action="store_true", help="mount a small disk to fill")
    given = parser.parse_args()

    home = Path(tempfile.mkdtemp(prefix="flocculus-kills-"))
    (home / "scenario.json").write_text(json.dumps(SCENARIO))
    disk = home / "disk"
    disk.mkdir()
    if given.own_disk:
        subprocess.run(["mount", "-t", "tmpfs", f"-osize={DISK_BYTES}", "tmpfs", disk], check=True)
    faults = [*SIGNALS, SIZE_LIMIT, *[FULL_DISK if given.own_disk else SIZE_LIMIT] * 2]
    program = given.program.resolve()
    kinds = ("run", "sweep", "extension")
    jobs = [Job(program, home, kind, on) for kind in kinds for on in ("cpu", "gpu")]
    for job in jobs:
        job.time_unbroken()

    tally: Counter[str] = Counter()
    kills = trials = failures = 0
    while kills < given.count:
        chance, job = random.Random(f"{given.seed} {trials}"), jobs[trials % len(jobs)]
        trials += 1
        hows = chance.choices(faults, k=chance.randint(1, MOST_IN_A_ROW))[: given.count - kills]
        out = disk / "broken"
        job.prepare(out)
        try:
            hows = interrupt(job, out, hows, chance)
            job.finish(out)
            job.compare(out)
        except RuntimeError as fault:
            failures += 1
            kept = shutil.copytree(out, home / f"trial-{trials}") if out.exists() else "nothing"
            print(f"FAILED: a {job.backend} {job.kind} after {hows}; kept {kept}\n{fault}")
        shutil.rmtree(out, ignore_errors=True)
        kills += len(hows)
        tally.update(hows + [f"{job.kind} on the {job.backend}"] * len(hows))

    for what, count in sorted(tally.items()):
        print(f"{count:5} {what}")
    print(
        f"{kills} interruptions of {trials} runs and sweeps, seed {given.seed}: {failures} failed"
    )
    if given.own_disk:
        subprocess.run(["umount", disk], check=True)
    if not failures:
        shutil.rmtree(home)
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
