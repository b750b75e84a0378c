"""Times the whole pipeline, from text to trees, beside UDPipe 1's, on one thread, and scores ours.

    pip install ufal.udpipe==1.4.0.1
    python tests/benchmarks/text.py TRAIN.conllu DEV.conllu FOLDER [--model MODEL] [--rounds N]

FOLDER keeps DEV's text and UDPipe's models, which are trained for one epoch: enough for timing, and useless for
accuracy. Its tagger sees all of TRAIN, since unknown words would slow it. Times are processor time, less the loading
of the model; ours include reading and writing.
"""

import argparse
import os
import resource
import statistics
import subprocess
import time
from pathlib import Path

from ufal.udpipe import InputFormat, Model, Sentence, Sentences, Trainer

PROGRAM = os.environ.get("SEMICHART", Path(__file__).resolve().parents[2] / "target/release/semichart")


def sentences(reader: InputFormat, text: str) -> list[Sentence]:
    reader.setText(text)
    found = []
    while reader.nextSentence(sentence := Sentence()):
        found.append(sentence)
    return found


def plain_text(treebank: str) -> str:
    """The sentences' texts, with an empty line between paragraphs."""
    paragraphs = [[]]
    for line in treebank.splitlines():
        if line.startswith(("# newpar", "# newdoc")):
            paragraphs.append([])
        elif line.startswith("# text ="):
            paragraphs[-1].append(line.removeprefix("# text =").strip())
    return "\n\n".join(" ".join(paragraph) for paragraph in paragraphs if paragraph) + "\n"


def peer(path: Path, train: list[Sentence], tokenizer: str, tagger: str, parser: str) -> Model:
    if not path.exists():
        data = Sentences()
        for sentence in train:
            data.append(sentence)
        path.write_bytes(Trainer.train("morphodita_parsito", data, Sentences(), tokenizer, tagger, parser))
    return Model.load(str(path))


def peer_seconds(tagger: Model, parser: Model, text: str) -> float:
    start = time.process_time()
    for sentence in sentences(tagger.newTokenizer(Model.DEFAULT), text):
        tagger.tag(sentence, Model.DEFAULT)
        parser.parse(sentence, Model.DEFAULT)
    return time.process_time() - start


def parse(model: Path, source: Path, start: str) -> tuple[str, float]:
    command = [PROGRAM, "parse", model, source, "--from", start, "--threads", "1"]
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return done.stdout, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def own_seconds(model: Path, source: Path) -> float:
    return parse(model, source, "text")[1] - parse(model, Path(os.devnull), "text")[1]


def main() -> None:
    flags = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    for name in ("train", "dev", "folder", "--model"):
        flags.add_argument(name, type=Path)
    flags.add_argument("--rounds", type=int, default=5)
    given = flags.parse_args()

    given.folder.mkdir(exist_ok=True)
    text, source = plain_text(given.dev.read_text(encoding="utf-8")), given.folder / "dev.txt"
    source.write_text(text, encoding="utf-8")
    train = sentences(InputFormat.newConlluInputFormat(), given.train.read_text(encoding="utf-8"))
    tagger = peer(given.folder / "tagger.udpipe", train, "epochs=1;batch_size=50", "iterations=1", "none")
    options = "use_gold_tags=1;embedding_xpostag=20;iterations=1"
    parser = peer(given.folder / "parser.udpipe", train[::12][:1000], "none", "none", options)
    if given.model is None:
        return

    for start, path in (("words", given.dev), ("text", source)):
        print(f"from {start}:", flush=True)
        parsed, _ = parse(given.model, path, start)
        subprocess.run([PROGRAM, "eval", given.dev, "-", "--table"], input=parsed, text=True, check=True)
    rounds = [(own_seconds(given.model, source), peer_seconds(tagger, parser, text)) for _ in range(given.rounds)]
    ours, theirs = (statistics.median(seconds) for seconds in zip(*rounds, strict=True))
    print(f"{ours:.2f} s, and UDPipe {theirs:.2f} s: {theirs / ours:.1f} times as fast")


if __name__ == "__main__":
    main()
