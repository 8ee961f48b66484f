"""What each rule of the nucleus adds to the network's step."""

import argparse
from functools import partial

from harness import at_most, in_turns, median_ratio, okr

RULES = ("purkinje", "hebbian", "climbing_fibre", "istdp")


def us_per_step(rule: str) -> float:
    nucleus = {"plasticity.nucleus": {"rule": rule, "rate": 1e-5}}
    return okr(10, "--backend=cpu", settings=nucleus).us_per_step


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=7)
    contenders = {rule: partial(us_per_step, rule) for rule in ("none", *RULES)}
    times = in_turns(parser.parse_args().rounds, contenders)
    for rule in RULES:
        ratio = median_ratio(times[rule], times["none"])
        at_most(f"Nucleus rule {rule}, step against a fixed nucleus's", ratio, 1.1)


if __name__ == "__main__":
    main()
