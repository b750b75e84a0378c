"""Trains every dependency parser and ablation with its defaults, and prints their accuracy and speed.

    cargo build --release
    python tests/benchmarks/parsers.py TRAIN.conllu DEV.conllu MODELS --baseline 'python udpipe_speed.py ...'

Models are trained into the folder MODELS, unless they are there already. Training time is processor time on one thread.
The baseline is a command that prints words a second. It and the parsers run in turn, on one thread, and each one's
fastest round counts.
"""

import argparse
import json
import os
import re
import shlex
import subprocess
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PARSERS = ["eisner", "mst", "sibling", "model0", "carreras", "carreras-labelled", "model1", "model2"]
# Each row's value of --parser, and its further flags.
ROWS = {name: [name] for name in [*PARSERS, "cube", "shift-reduce", "rerank"]} | {
    "model1-renamed": ["{models}/renamed.rules"],
    "model1-no-third-order": ["model1", "--without", "gsib"],
    "model2-no-third-order": ["model2", "--without", "gsib,tsib"],
    "model2-no-grandchildren": ["model2", "--without", "grand,gsib"],
    "eisner-basic": ["eisner", "--without", "lexical,distance,contextual,morphology", "--no-pruning"],
    "eisner-lexical": ["eisner", "--without", "distance,contextual,morphology", "--no-pruning"],
    "eisner-distance": ["eisner", "--without", "contextual,morphology", "--no-pruning"],
    "eisner-contextual": ["eisner", "--without", "morphology", "--no-pruning"],
}


@dataclass(frozen=True)
class Bench:
    semichart: Path
    train_file: Path
    dev: Path
    models: Path

    def run(self, *arguments: str | Path, text: str | None = None) -> subprocess.CompletedProcess[str]:
        return subprocess.run([self.semichart, *arguments], input=text, check=True, capture_output=True, text=True)

    def model(self, row: str) -> Path:
        return self.models / f"{row}.model"

    def train(self, row: str) -> dict[str, float]:
        """The minutes and the peak megabytes that it took."""
        record = self.model(row).with_suffix(".json")
        if not record.exists():
            flags = [flag.format(models=self.models) for flag in ROWS[row]]
            files = ["--train", self.train_file, "--dev", self.dev, "--out", self.model(row)]
            with record.with_suffix(".notes").open("w") as notes:
                command = [self.semichart, "train", "--parser", *flags, *files, "--threads", "1"]
                _, status, usage = os.wait4(subprocess.Popen(command, stderr=notes).pid, 0)
            if status:
                raise SystemExit(f"{row} failed; see {notes.name}")
            cost = {"minutes": (usage.ru_utime + usage.ru_stime) / 60, "megabytes": usage.ru_maxrss * 1024 / 1e6}
            record.write_text(json.dumps(cost))
        return json.loads(record.read_text())

    def parse(self, row: str) -> dict[str, float]:
        """The scores of `eval`, and the words a second."""
        parsed = self.run("parse", self.model(row), self.dev, "--threads", "1", "--timing")
        scores = json.loads(self.run("eval", self.dev, "-", "--json", text=parsed.stdout).stdout)
        return scores | {"speed": scores["words"] / json.loads(parsed.stderr.splitlines()[-1])["inference_seconds"]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    for name in ("train", "dev", "models"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--baseline", type=shlex.split)
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=list(ROWS))
    parser.add_argument("--rounds", type=int, default=3, help="0 only trains")
    parser.add_argument("--jobs", type=int, default=1, help="trainings at once")
    parser.add_argument("--semichart", type=Path, default=ROOT / "target" / "release" / "semichart")
    arguments = parser.parse_args()
    bench, rows = Bench(arguments.semichart, arguments.train, arguments.dev, arguments.models), arguments.rows
    bench.models.mkdir(parents=True, exist_ok=True)
    model1 = (ROOT / "grammars" / "model1.rules").read_text()
    (bench.models / "renamed.rules").write_text(re.sub(r"\b(sib|grand|gsib)\(", r"my_\1(", model1))
    with ThreadPoolExecutor(arguments.jobs) as pool:
        costs = dict(zip(rows, pool.map(bench.train, rows), strict=True))
    if arguments.rounds == 0:
        return
    baseline, runs = 0.0, {row: [] for row in rows}
    for _ in range(arguments.rounds):
        if arguments.baseline:
            baseline = max(baseline, float(subprocess.check_output(arguments.baseline, text=True).split()[-1]))
        for row in rows:
            runs[row].append(bench.parse(row))
    print("| parser | UAS | LAS | words a second | times the baseline | training, min | training, MB | model, MB |")
    print("|" + " --- |" * 8)
    for row in rows:
        best, cost = max(runs[row], key=lambda run: run["speed"]), costs[row]
        name = " ".join(ROWS[row]).replace("{models}/", "")
        ratio = f"{best['speed'] / baseline:.1f}" if baseline else ""
        accuracy = f"{best['uas']:.2f} | {best['las']:.2f}"
        training = f"{cost['minutes']:.1f} | {cost['megabytes']:.0f} | {bench.model(row).stat().st_size / 1e6:.0f}"
        print(f"| `{name}` | {accuracy} | {round(best['speed'], -2):,.0f} | {ratio} | {training} |")
    if baseline:
        print(f"\nThe baseline parsed {baseline:,.0f} words a second.")


if __name__ == "__main__":
    main()
