"""Times `semichart infer` beside the hand-written yardstick, on the same float64 arrays and one thread.

    cargo build --release
    python tests/benchmarks/speed.py YARDSTICK.rs [--all]

The yardstick is compiled for this very processor; semichart is an ordinary release build that reads each rule file
at run time. The two run in turn, and each one's fastest round counts. Their summed answers must agree.
"""

import argparse
import json
import math
import subprocess
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[2]
SCORES = {
    "eisner": {"arc": 2},
    "sibling": {"arc": 2, "sib": 3},
    "model1": {"arc": 2, "sib": 3, "grand": 3, "gsib": 4},
}


@dataclass(frozen=True)
class Job:
    rules: str
    question: str
    words: int
    batch: int
    instructions: str = "best"
    threads: int = 1
    scale: float = 1.0

    def yardstick_job(self) -> str:
        return f"{self.rules}-{'marginals' if self.question == 'marginals' else 'best'}"

    def flags(self, out: Path) -> list[str]:
        asked = {
            "best": ["--best"],
            "marginals": ["--log-z", "--marginals", "--out", str(out)],
            "1000-best": ["--best", "--k-best", "1000"],
        }
        return [*asked[self.question], "--threads", str(self.threads), "--instructions", self.instructions]


HEADLINE = [
    Job("eisner", "best", 40, 1000),
    Job("eisner", "marginals", 40, 500),
    Job("sibling", "best", 40, 200),
    Job("model1", "best", 25, 50),
]
MORE = [
    *(Job("eisner", question, 10, 20000) for question in ("best", "marginals")),
    *(Job("eisner", question, 100, 100) for question in ("best", "marginals")),
    Job("sibling", "best", 10, 10000),
    Job("sibling", "best", 100, 30),
    Job("model1", "best", 10, 1000),
    *(replace(job, instructions=path) for path in ("avx2", "scalar") for job in HEADLINE),
    *(replace(job, threads=2) for job in HEADLINE),
    Job("eisner", "marginals", 40, 500, scale=1000.0),
    Job("eisner", "1000-best", 40, 20),
]


def run(command: list[str | Path]) -> subprocess.CompletedProcess[str]:
    return subprocess.run(command, check=True, capture_output=True, text=True)


def measure(job: Job, semichart: Path, yardstick: Path, folder: Path, rounds: int) -> tuple[float, float]:
    """The yardstick's seconds and ours, for the whole batch."""
    random = np.random.default_rng(0)
    arrays = {name: folder / f"{name}.npy" for name in SCORES[job.rules]}
    for name, axes in SCORES[job.rules].items():
        np.save(arrays[name], random.normal(scale=job.scale, size=(job.batch,) + (job.words + 1,) * axes))
    rules = ROOT / "grammars" / f"{job.rules}.rules"
    scores = [f"{name}={path}" for name, path in arrays.items()]
    theirs, ours = math.inf, math.inf
    for _ in range(rounds):
        expected, seconds = map(float, run([yardstick, job.yardstick_job(), *arrays.values()]).stdout.split())
        theirs = min(theirs, seconds)
        result = run([semichart, "infer", rules, *scores, *job.flags(folder / "out"), "--json", "--timing"])
        ours = min(ours, json.loads(result.stderr.splitlines()[-1])["inference_seconds"])
        answers = [json.loads(line) for line in result.stdout.splitlines()]
        total = sum(answer["log_z"] if job.question == "marginals" else answer["best"]["score"] for answer in answers)
        if not math.isclose(total, expected, rel_tol=1e-9):
            raise SystemExit(f"{job}: the answers sum to {total}, and the yardstick's to {expected}")
    return theirs, ours


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("yardstick", type=Path, help="the yardstick's Rust source, or a binary built from it")
    parser.add_argument("--all", action="store_true", help="also other lengths, instruction sets and two threads")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--semichart", type=Path, default=ROOT / "target" / "release" / "semichart")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder, yardstick = Path(name), arguments.yardstick.resolve()
        if yardstick.suffix == ".rs":
            flags = ["--edition", "2021", "-C", "opt-level=3", "-C", "target-cpu=native"]
            run(["rustc", *flags, yardstick, "-o", folder / "yardstick"])
            yardstick = folder / "yardstick"
        print("| rules | question | words | setting | yardstick, µs | semichart, µs | times the yardstick |")
        print("| --- | --- | --- | --- | --- | --- | --- |")
        for job in HEADLINE + (MORE if arguments.all else []):
            theirs, ours = measure(job, arguments.semichart, yardstick, folder, arguments.rounds)
            settings = [job.instructions] * (job.instructions != "best") + ["2 threads"] * (job.threads > 1)
            settings += [f"scores times {job.scale:g}"] * (job.scale != 1)
            times = " | ".join(f"{seconds / job.batch * 1e6:.1f}" for seconds in (theirs, ours))
            name = f"{job.rules} | {job.question} | {job.words} | {', '.join(settings)}"
            print(f"| {name} | {times} | {theirs / ours:.3g} |")


if __name__ == "__main__":
    main()
