"""Trains the dependency parsers of one table, and prints their accuracy and speed.

    cargo build --release
    python tests/benchmarks/parsers.py TRAIN.conllu DEV.conllu MODELS --table parsers --baseline 'python udpipe.py ...'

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
EXACT = ["eisner", "mst", "mh4", "sibling", "model0", "carreras", "carreras-labelled", "model1", "model2"]
# The parts of cube pruning, in the order in which Zhang and McDonald add them.
WIDER = ["sib", "sib_labels", "grand", "grand_labels", "gsib", "tsib", "sib_grand", "valency", "both_sides"]
# A row is the value of --parser with its further flags; those after a bar are for parsing.
TABLES = {
    "parsers": [*EXACT, "cube", "shift-reduce", "arc-hybrid --beam 12", "rerank", "vote"],
    "defaults": ["model1", "{models}/renamed.rules"],
    "lab": [
        f"eisner --without {','.join(['lexical', 'distance', 'contextual', 'morphology'][kept:])} --no-pruning"
        for kept in range(4)
    ],
    "koo-collins-ablations": [
        "model2 --without grand,gsib",
        "model0",
        "model1 --without gsib",
        "model2 --without gsib,tsib",
        "model1",
        "model2",
    ],
    "koo-collins-pruning": [
        f"{model} --prune-threshold {threshold} --prune-heads 1000"
        for threshold in ("0.1", "0.01", "0.001", "0.0001")
        for model in ("model1", "model2")
    ],
    "carreras-orders": [
        "carreras-labelled --without sib,inner,outer --learner plain-perceptron",
        *(
            f"carreras-labelled {without}--learner perceptron"
            for without in ("--without sib,inner,outer ", "--without inner,outer ", "--without inner ", "")
        ),
    ],
    "zhang-mcdonald-features": [*(f"cube --without {','.join(WIDER[kept:])}" for kept in (0, 2, 4, 6)), "cube"],
    "zhang-mcdonald-recombination": [
        f"cube | --k {k}{merging}" for k in (2, 5, 10) for merging in (" --no-merging", "")
    ],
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
        return self.models / (re.sub(r"\W+", "-", row.partition("|")[0]).strip("-") + ".model")

    def train(self, row: str) -> None:
        """Also records the minutes and the peak megabytes that it took."""
        record = self.model(row).with_suffix(".json")
        if not record.exists():
            flags = [flag.format(models=self.models) for flag in row.partition("|")[0].split()]
            files = ["--train", self.train_file, "--dev", self.dev, "--out", self.model(row)]
            with record.with_suffix(".notes").open("w") as notes:
                command = [self.semichart, "train", "--parser", *flags, *files, "--threads", "1"]
                _, status, usage = os.wait4(subprocess.Popen(command, stderr=notes).pid, 0)
            if status:
                raise SystemExit(f"{row} failed; see {notes.name}")
            cost = {"minutes": (usage.ru_utime + usage.ru_stime) / 60, "megabytes": usage.ru_maxrss * 1024 / 1e6}
            record.write_text(json.dumps(cost))

    def costs(self, row: str) -> list[str]:
        """The cells for what the pruner keeps, and for training."""
        model = self.model(row)
        cost = json.loads(model.with_suffix(".json").read_text())
        pruner = re.search(r"keeps (\S+) of the arcs .* oracle UAS of (\S+)", model.with_suffix(".notes").read_text())
        sizes = [f"{cost['minutes']:.1f}", f"{cost['megabytes']:.0f}", f"{model.stat().st_size / 1e6:.0f}"]
        return [*(pruner.groups() if pruner else ("", "")), *sizes]

    def parse(self, row: str) -> dict[str, float]:
        """The scores of `eval`, and the words a second."""
        parsed = self.run(
            "parse", self.model(row), self.dev, "--threads", "1", "--timing", *row.partition("|")[2].split()
        )
        scores = json.loads(self.run("eval", self.dev, "-", "--json", text=parsed.stdout).stdout)
        return scores | {"speed": scores["words"] / json.loads(parsed.stderr.splitlines()[-1])["inference_seconds"]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    for name in ("train", "dev", "models"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--baseline", type=shlex.split)
    parser.add_argument("--table", choices=TABLES, default="parsers")
    parser.add_argument("--rows", nargs="+", help="rows in place of a table, such as eisner or 'cube --k 2'")
    parser.add_argument("--rounds", type=int, default=3, help="0 only trains")
    parser.add_argument("--jobs", type=int, default=1, help="trainings at once")
    parser.add_argument("--semichart", type=Path, default=ROOT / "target" / "release" / "semichart")
    arguments = parser.parse_args()
    bench = Bench(arguments.semichart, arguments.train, arguments.dev, arguments.models)
    rows = arguments.rows or TABLES[arguments.table]
    bench.models.mkdir(parents=True, exist_ok=True)
    model1 = (ROOT / "grammars" / "model1.rules").read_text()
    (bench.models / "renamed.rules").write_text(re.sub(r"\b(sib|grand|gsib)\(", r"my_\1(", model1))
    with ThreadPoolExecutor(arguments.jobs) as pool:
        list(pool.map(bench.train, {bench.model(row): row for row in rows}.values()))
    if arguments.rounds == 0:
        return
    baseline, runs = 0.0, {row: [] for row in rows}
    for _ in range(arguments.rounds):
        if arguments.baseline:
            baseline = max(baseline, float(subprocess.check_output(arguments.baseline, text=True).split()[-1]))
        for row in rows:
            runs[row].append(bench.parse(row))
    accuracy, speed = ["parser", "UAS", "LAS"], ["words a second", "times the baseline"]
    columns = [*accuracy, *speed, "arcs kept", "oracle", "training, min", "training, MB", "model, MB"]
    print(f"| {' | '.join(columns)} |\n|" + " --- |" * len(columns))
    for row in rows:
        best = max(runs[row], key=lambda run: run["speed"])
        name = row.replace("{models}/", "").replace("| ", "`, parsed with `").replace(" `,", "`,")
        speed = [f"{round(best['speed'], -2):,.0f}", f"{best['speed'] / baseline:.1f}" if baseline else ""]
        print(f"| `{name}` | {best['uas']:.2f} | {best['las']:.2f} | {' | '.join([*speed, *bench.costs(row)])} |")
    if baseline:
        print(f"\nThe baseline parsed {baseline:,.0f} words a second.")


if __name__ == "__main__":
    main()
