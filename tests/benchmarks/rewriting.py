"""Times naive rule files, rewritten and as written, beside the built-in files that do the same job.

    python tests/benchmarks/rewriting.py target/release/semichart [JOB...]

Every side reads the same arrays on one thread, and their answers must agree. Times include planning.
"""

import json
import math
import pathlib
import subprocess
import sys
import tempfile
from typing import NamedTuple

import numpy as np

NAIVE = pathlib.Path(__file__).parent.parent / "fixtures/naive"
ROUNDS = 3
LONGEST_SECONDS = 10


class Job(NamedTuple):
    inputs: int
    shapes: dict[str, tuple[int, ...]]
    built_in: str | None = None


def each(names: str, *shape: int) -> dict[str, tuple[int, ...]]:
    return dict.fromkeys(names.split(), shape)


JOBS = {
    "bilexical": Job(2000, each("arc", 41, 41), "eisner"),
    "carreras": Job(128, each("arc", 31, 31) | each("sib inner outer", 31, 31, 31), "carreras"),
    "semi-markov": Job(256, each("segment", 51, 51, 20) | each("transition", 20, 20), "semi-markov"),
    "low-rank-pcfg": Job(
        256, each("root", 60) | each("emit", 20, 60) | each("parent", 60, 40) | each("left right", 40, 60)
    ),
    "coupled-chains": Job(128, each("emission", 50, 10, 10, 10) | each("first second third", 10, 10)),
    "lexicalized": Job(
        8,
        each("tag", 15, 20)
        | each("left_headed right_headed", 20, 20, 20)
        | each("depends", 15, 15)
        | each("root", 20, 15),
    ),
    "inversion": Job(32, each("pair", 16, 16, 10) | each("straight inverted", 10, 10, 10)),
}


def run(command: list[str]) -> tuple[float, list[float]]:
    """The least time of a few rounds, and each input's log Z. A run that is too slow, or refused, takes forever."""
    times: list[float] = []
    answers: list[float] = []
    while len(times) < ROUNDS and sum(times) < 1:
        try:
            done = subprocess.run(command, capture_output=True, text=True, timeout=LONGEST_SECONDS, check=True)
        except (subprocess.TimeoutExpired, subprocess.CalledProcessError):
            return math.inf, []
        times.append(json.loads(done.stderr.splitlines()[-1])["inference_seconds"])
        answers = [json.loads(line)["log_z"] for line in done.stdout.splitlines()]
    return min(times), answers


def race(program: str, name: str, job: Job, folder: pathlib.Path) -> str:
    random, scores = np.random.default_rng(0), folder / "scores.npz"
    np.savez(scores, **{score: random.normal(size=(job.inputs, *shape)) for score, shape in job.shapes.items()})
    naive, flags = str(NAIVE / f"{name}.rules"), [str(scores), "--log-z", "--json", "--timing", "--threads", "1"]
    seconds, expected = run([program, "infer", naive, *flags])
    line = f"{name:16}{seconds / job.inputs * 1e6:10.1f} µs an input"
    others = {"as written": [naive, "--no-rewrite"]} | ({"built in": [job.built_in]} if job.built_in else {})
    for label, rules in others.items():
        theirs, answers = run([program, "infer", *rules, *flags])
        if answers and not np.allclose(answers, expected):
            raise SystemExit(f"{name}: the answers differ from those {label}")
        ratio = f"{theirs / seconds:.3g}" if answers else f"over {LONGEST_SECONDS / seconds:.0f}"
        line += f"   {label} takes {ratio} times as long"
    return line


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        for chosen in sys.argv[2:] or JOBS:
            print(race(sys.argv[1], chosen, JOBS[chosen], pathlib.Path(temporary)), flush=True)
