"""Trains a rule file on a column file with its defaults, and sets its accuracy and speed beside a peer's.

    cargo build --release
    python tests/benchmarks/taggers.py tag-chain TRAIN.txt DEV.txt --peer 'python crfsuite_peer.py train'

The peer is a command that takes the two files, and prints JSON with `training_seconds` and `words_per_second`.
Training time is processor time on one thread, and the fastest round of tagging counts.
"""

import argparse
import json
import resource
import shlex
import subprocess
import tempfile
from pathlib import Path

SEMICHART = Path(__file__).resolve().parents[2] / "target" / "release" / "semichart"


def run(*command: str | Path, text: str | None = None) -> subprocess.CompletedProcess[str]:
    return subprocess.run(command, input=text, check=True, capture_output=True, text=True)


def measure(semichart: Path, rules: str, train: Path, dev: Path, rounds: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder) / "model"
        run(semichart, "train", "--parser", rules, "--train", train, "--dev", dev, "--out", model, "--threads", "1")
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        tagged = [run(semichart, "parse", model, dev, "--threads", "1", "--timing") for _ in range(rounds)]
    seconds = min(json.loads(one.stderr.splitlines()[-1])["inference_seconds"] for one in tagged)
    words = sum(1 for line in tagged[0].stdout.splitlines() if line)
    scores = json.loads(run(semichart, "eval", dev, "-", "--json", text=tagged[0].stdout).stdout)
    return {**scores, "training_seconds": usage.ru_utime + usage.ru_stime, "words_per_second": words / seconds}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("rules")
    parser.add_argument("train", type=Path)
    parser.add_argument("dev", type=Path)
    parser.add_argument("--peer", type=shlex.split)
    parser.add_argument("--semichart", type=Path, default=SEMICHART)
    parser.add_argument("--rounds", type=int, default=5)
    options = parser.parse_args()
    own = measure(options.semichart, options.rules, options.train, options.dev, options.rounds)
    print("semichart", json.dumps(own))
    if options.peer:
        peer = json.loads(run(*options.peer, options.train, options.dev).stdout)
        print("peer", json.dumps(peer))
        time, speed = (own[key] / peer[key] for key in ("training_seconds", "words_per_second"))
        print(f"trains in {time:.2f} of the peer's time, and tags {speed:.1f} times as fast")


if __name__ == "__main__":
    main()
