"""Times `semichart parse` on a binarized PCFG beside the yardstick's hand-written CKY, on one thread.

    cargo build --release
    python tests/benchmarks/cky.py YARDSTICK GRAMMAR.pcfg SENTENCES.txt [--expected ANSWERS.jsonl]

YARDSTICK is a binary built from the yardstick's source. The two run in turn, and each one's fastest round counts.
Their summed best scores must agree, and each sentence's best score and log Z must be the expected ones.
"""

import argparse
import json
import math
import subprocess
import tempfile
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
LENGTHS = {"all": range(1, 10_000), "1 to 10": range(1, 11), "11 to 25": range(11, 26), "over 25": range(26, 10_000)}


def run(command: list[str | Path]) -> subprocess.CompletedProcess[str]:
    return subprocess.run(command, check=True, capture_output=True, text=True)


def parse(semichart: Path, grammar: Path, sentences: Path, *flags: str) -> tuple[list[dict[str, Any]], float]:
    """Each sentence's answers, and the seconds spent on them."""
    result = run([semichart, "parse", grammar, sentences, *flags, "--threads", "1", "--json", "--timing"])
    answers = [json.loads(line) for line in result.stdout.splitlines()]
    return answers, json.loads(result.stderr.splitlines()[-1])["inference_seconds"]


def check_answers(answers: list[dict[str, Any]], expected: Path) -> None:
    for number, (found, line) in enumerate(zip(answers, expected.read_text().splitlines(), strict=True), 1):
        right = json.loads(line)
        pairs = [(found["best"]["score"], right["best"]["score"]), (found["log_z"], right["log_z"])]
        if not all(math.isclose(*pair, rel_tol=1e-9) for pair in pairs):
            raise SystemExit(f"sentence {number}: found {found}, expected {right}")


def measure(semichart: Path, yardstick: Path, grammar: Path, sentences: Path, rounds: int) -> tuple[float, float]:
    """The yardstick's seconds and ours, for the whole file."""
    theirs, ours = math.inf, math.inf
    for _ in range(rounds):
        expected, their_seconds = map(float, run([yardstick, "cky-best", grammar, sentences]).stdout.split())
        answers, our_seconds = parse(semichart, grammar, sentences)
        theirs, ours = min(theirs, their_seconds), min(ours, our_seconds)
        total = sum(answer["best"]["score"] for answer in answers)
        if not math.isclose(total, expected, rel_tol=1e-9):
            raise SystemExit(f"the best scores sum to {total}, and the yardstick's to {expected}")
    return theirs, ours


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("yardstick", type=Path)
    parser.add_argument("grammar", type=Path)
    parser.add_argument("sentences", type=Path)
    parser.add_argument("--expected", type=Path, help="a line of JSON for each sentence, with best.score and log_z")
    parser.add_argument("--rounds", type=int, default=7)
    parser.add_argument("--semichart", type=Path, default=ROOT / "target" / "release" / "semichart")
    arguments = parser.parse_args()
    semichart, yardstick, grammar = arguments.semichart.resolve(), arguments.yardstick.resolve(), arguments.grammar
    if arguments.expected:
        check_answers(parse(semichart, grammar, arguments.sentences, "--log-z")[0], arguments.expected)
    lines = arguments.sentences.read_text().splitlines()
    print("| words | sentences | yardstick, ms | semichart, ms | times the yardstick |")
    print("| --- | --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        sentences = Path(folder) / "sentences.txt"
        for name, lengths in LENGTHS.items():
            chosen = [line for line in lines if len(line.split()) in lengths]
            if chosen:
                sentences.write_text("\n".join(chosen) + "\n")
                theirs, ours = measure(semichart, yardstick, grammar, sentences, arguments.rounds)
                print(f"| {name} | {len(chosen)} | {theirs * 1e3:.2f} | {ours * 1e3:.2f} | {theirs / ours:.3g} |")


if __name__ == "__main__":
    main()
