"""Fit the table of costs, `sdpframe/support/costs.py`, and check it on other instances.

Each model is a sum of prices times counts. The fit makes the logarithms of its errors small, and
moves a price only as far as the probes call for. Run it on an idle machine.

  python -m benchmarks.costs
  python -m benchmarks.costs --write
"""

import argparse
import json
import re
from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
from scipy.optimize import least_squares

from benchmarks.child import Caps, ChildFailed, machine
from benchmarks.probes import Probe, probes
from benchmarks.regret import builders
from benchmarks.report import PAGE, write_part
from benchmarks.tables import markdown
from sdpframe.api import costs

ROOT = Path(__file__).resolve().parents[1]
FITTED_ON, CHECKED_ON = ("tuning", "applied", "socp", "tiny"), ("held-out",)
# A price moves by this share, to see how much of a model it makes up.
NUDGE = 1e-4
# Changing one price by a factor weighs as much as an error of that factor in this many probes.
STIFFNESS = 0.3
# Calls take most of a shorter time, and no choice hangs on it.
SHORTEST = 2e-5


class Sample(NamedTuple):
    group: str
    instance: str
    seconds: float
    rest: float  # what the prices of other groups add
    counts: list[float]  # one for each price of the group


def prices_of(group: str) -> dict[str, float]:
    return {k: v for k, v in vars(getattr(costs, group)).items() if isinstance(v, float)}


def sample_of(probe: Probe, instance: str) -> Sample:
    whole, prices, counts = probe.model(), prices_of(probe.group.__name__), []
    for name, price in prices.items():
        with patch.object(probe.group, name, price * (1 + NUDGE)):
            counts.append(max(probe.model() - whole, 0) / (NUDGE * price))
    rest = max(whole - np.dot(counts, list(prices.values())), 0)
    return Sample(probe.group.__name__, instance, probe.seconds, rest, counts)


def measure(group: str, name: str, data: str) -> list[Sample]:
    found = probes(builders(group, Path(data))[name]())
    return [sample_of(probe, f"{group}/{name}") for probe in found if probe.seconds > SHORTEST]


def errors(samples: list[Sample], prices: Any) -> Any:
    """The logarithms of the modelled over the measured times."""
    return np.log([(one.rest + np.dot(one.counts, prices)) / one.seconds for one in samples])


def fitted(samples: list[Sample], old: list[float]) -> list[float]:
    def misses(moves: Any) -> Any:
        return np.append(errors(samples, old * np.exp(moves)), STIFFNESS**0.5 * moves)

    moves = least_squares(misses, np.zeros(len(old)), loss="soft_l1").x
    return [float(f"{price:.1e}") for price in old * np.exp(moves)]


def rewritten(source: str, group: str, prices: dict[str, float]) -> str:
    head, mark, body = source.partition(f"class {group}:")
    for name, price in prices.items():
        short = np.format_float_scientific(price, trim="-", exp_digits=1)
        body = re.sub(rf"(?m)^(    {name} = )\S+", rf"\g<1>{short}", body, count=1)
    return head + mark + body


def _spread(samples: list[Sample], prices: list[float]) -> list[Any]:
    factors = np.exp(np.abs(errors(samples, prices)))
    return [len(samples), *(f"{f(factors):.1f}" if samples else "" for f in (np.median, np.max))]


def _samples(options: argparse.Namespace, caps: Caps) -> list[Sample]:
    """Each instance is stored as it ends, and is not measured again."""
    stored = json.loads(options.results.read_text()) if options.results.exists() else {}
    for group in (*FITTED_ON, *CHECKED_ON):
        for name in builders(group, options.data):
            is_wanted = any(fnmatchcase(name, word) for word in options.only.split(","))
            if (key := f"{group}/{name}") in stored or not is_wanted:
                continue
            try:
                stored[key] = caps.call(120, measure, group=group, name=name, data=options.data)
            except ChildFailed as error:
                print(f"{name}: {error}", flush=True)
            options.results.write_text(json.dumps(stored))
    return [Sample(*one) for own in stored.values() for one in own]


def main(arguments: Sequence[str] | None = None) -> None:
    style = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser("python -m benchmarks.costs", None, __doc__, None, [], style)
    add = parser.add_argument
    add("--write", action="store_true", help="put the fitted prices into the table")
    add("--only", default="*", help="instances, such as 'truss*,buck3'")
    add("--data", type=Path, default=ROOT.parent / "shared" / "data", help="the instances' folder")
    add("--docs", type=Path, default=ROOT / "docs", help="the folder for the table of errors")
    add("--results", type=Path, default=ROOT / "benchmarks" / "costs.json", help="stored probes")
    options, caps = parser.parse_args(arguments), Caps(2, 12.0)
    options.data, source, lines = options.data.resolve(), Path(costs.__file__).read_text(), []
    samples = _samples(options, caps)
    for group in dict.fromkeys(re.findall(r"class (\w+):", source)):
        own, prices = [one for one in samples if one.group == group], prices_of(group)
        known = [one for one in own if one.instance.startswith(FITTED_ON)]
        new = fitted(known, list(prices.values()))
        print(
            group,
            *(f"{k} {prices[k]:g} → {v:g}" for k, v in zip(prices, new, strict=True)),
            sep="\n  ",
        )
        source = rewritten(source, group, dict(zip(prices, new, strict=True)))
        shown = new if options.write else list(prices.values())
        unseen = [one for one in own if one not in known]
        lines.append([f"`{group}`", *_spread(known, shown), *_spread(unseen, shown)])
    if options.write:
        Path(costs.__file__).write_text(source)
    header = ["Group", "Fitted on", "Median", "Worst", "Held out", "Median", "Worst"]
    text = f"{markdown(header, lines)}\n\nMachine: {caps.call(120, machine)}."
    write_part(options.docs / PAGE, "costs", text)
    print(f"\n{text}")


if __name__ == "__main__":
    main()
