"""Times `semichart infer` beside the hand-written yardstick, on the same float64 arrays and one thread.

    cargo build --release
    python tests/benchmarks/speed.py [--all]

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

    def rule_file(self) -> Path:
        return ROOT / "grammars" / f"{self.rules}.rules"

    def setting(self) -> str:
        settings = [self.instructions] * (self.instructions != "best") + ["2 threads"] * (self.threads > 1)
        return ", ".join(settings + [f"scores times {self.scale:g}"] * (self.scale != 1))

    def flags(self, out: Path) -> list[str]:
        asked = {
            "best": ["--best"],
            "marginals": ["--log-z", "--marginals", "--out", str(out)],
            "1000-best": ["--best", "--k-best", "1000"],
        }
        return [*asked[self.question], "--threads", str(self.threads), "--instructions", self.instructions]


HEADLINE = [
    Job("eisner", "best", 40, 1000),
    Job("eisner", "best", 20, 5000),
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


def score_files(job: Job, folder: Path) -> dict[str, Path]:
    """Each score's array, written at its first use."""
    files = {}
    for seed, (name, axes) in enumerate(SCORES[job.rules].items()):
        files[name] = folder / f"{name}-{job.words}-{job.batch}-{job.scale:g}.npy"
        if not files[name].exists():
            shape = (job.batch,) + (job.words + 1,) * axes
            np.save(files[name], np.random.default_rng(seed).normal(scale=job.scale, size=shape))
    return files


def measure(job: Job, semichart: Path, yardstick: Path, folder: Path) -> tuple[float, float]:
    """The yardstick's seconds and ours, for one sentence."""
    files = score_files(job, folder)
    expected, theirs = map(float, run([yardstick, job.yardstick_job(), *files.values()]).stdout.split())
    scores = [f"{name}={path}" for name, path in files.items()]
    result = run([semichart, "infer", job.rule_file(), *scores, *job.flags(folder / "out"), "--json", "--timing"])
    answers = [json.loads(line) for line in result.stdout.splitlines()]
    total = sum(answer["log_z"] if job.question == "marginals" else answer["best"]["score"] for answer in answers)
    if not math.isclose(total, expected, rel_tol=1e-9):
        raise SystemExit(f"{job}: the answers sum to {total}, and the yardstick's to {expected}")
    return theirs / job.batch, json.loads(result.stderr.splitlines()[-1])["inference_seconds"] / job.batch


def hyperedges(job: Job, semichart: Path) -> int:
    result = run([semichart, "compare", job.rule_file(), "--growth", str(job.words), "--inputs", "1", "--json"])
    return json.loads(result.stdout)["entrants"][0]["growth"][0]["hyperedges"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    source = Path(__file__).with_name("yardstick.rs")
    parser.add_argument("yardstick", type=Path, nargs="?", default=source, help="its Rust source, or a binary of it")
    parser.add_argument("--all", action="store_true", help="also other lengths, instruction sets and two threads")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--ghz", type=float, help="the clock rate under load, to give hyperedges a cycle")
    parser.add_argument("--semichart", type=Path, default=ROOT / "target" / "release" / "semichart")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder, yardstick, semichart = Path(name), arguments.yardstick.resolve(), arguments.semichart
        if yardstick.suffix == ".rs":
            flags = ["--edition", "2021", "-C", "opt-level=3", "-C", "target-cpu=native"]
            run(["rustc", *flags, yardstick, "-o", folder / "yardstick"])
            yardstick = folder / "yardstick"
        jobs = HEADLINE + (MORE if arguments.all else [])
        # A job's rounds are spread over the whole run, so that a busy minute cannot spoil them all.
        rounds = [[measure(job, semichart, yardstick, folder) for job in jobs] for _ in range(arguments.rounds)]
    columns = ["rules", "question", "words", "setting", "yardstick, µs", "semichart, µs", "times the yardstick"]
    columns += ["hyperedges a cycle"] * bool(arguments.ghz)
    print(f"| {' | '.join(columns)} |\n|{' --- |' * len(columns)}")
    for job, (theirs, ours) in zip(jobs, np.min(rounds, axis=0), strict=True):
        cells = [job.rules, job.question, str(job.words), job.setting()]
        cells += [f"{theirs * 1e6:.1f}", f"{ours * 1e6:.1f}", f"{theirs / ours:.3g}"]
        if arguments.ghz:
            is_one_pass = job.question == "best" and job.threads == 1
            cells.append(f"{hyperedges(job, semichart) / (ours * arguments.ghz * 1e9):.2f}" if is_one_pass else "")
        print(f"| {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
