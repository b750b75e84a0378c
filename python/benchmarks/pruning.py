"""A Model 1 loss and its gradient on 32 sentences: dense tensors, beside flat ones for the parts that a pruner leaves.

    python pruning.py train.conllu dev.conllu

The pruner only counts how often one tag heads another at each distance. Each side runs in a process of its own, on one
thread. Its time is that of its fastest round, the pruner and the listing of parts included; its memory is how far it
raised the process's peak, which needs Linux.
"""

import multiprocessing
import random
import re
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import torch

import semichart

EISNER, MODEL1 = semichart.Rules.load("eisner"), semichart.Rules.load("model1")
THRESHOLD = 0.01
MOST_WORDS = 40
"""With 75, the dense tensors and their gradients pass 10 GB."""


def kinds_of_arcs(sentence):
    tags = ["ROOT", *sentence.upos]
    for head, dep in np.ndindex(len(tags), len(tags)):
        yield head, dep, (tags[head], tags[dep], max(-6, min(6, head - dep)) if head else 0)


def problem(train, dev):
    """The pruner's scores, the lengths and the heads, for 32 sentences drawn from the projective ones."""
    seen, linked = Counter(), Counter()
    for sentence in semichart.read_conllu(train)[:2000]:
        heads = [None, *sentence.heads]
        for head, dep, kind in kinds_of_arcs(sentence):
            seen[kind] += 1
            linked[kind] += heads[dep] == head
    drawn = random.Random(0).sample([one for one in semichart.read_conllu(dev) if len(one) <= MOST_WORDS], 64)
    batch = [one for one in drawn if EISNER.infer(arc=np.zeros([len(one) + 1] * 2)).given(one.heads).count][:32]
    arc = np.zeros((32, *[max(map(len, batch)) + 1] * 2), np.float32)
    for row, sentence in enumerate(batch):
        for head, dep, kind in kinds_of_arcs(sentence):
            arc[row, head, dep] = np.log((linked[kind] + 0.01) / (seen[kind] - linked[kind] + 1))
    return arc, [len(one) for one in batch], [one.heads for one in batch]


def dense(arc, lengths, heads):
    shapes = {name: (32, *[arc.shape[1]] * len(axes)) for name, axes in MODEL1.inputs.items()}
    scores = {name: torch.full(shape, 0.1, requires_grad=True) for name, shape in shapes.items()}
    start = time.process_time()
    MODEL1.infer(**scores, lengths=lengths).log_prob(heads).sum().backward()
    return time.process_time() - start, sum(score.numel() for score in scores.values())


def pruned(arc, lengths, heads):
    start = time.process_time()
    allowed = EISNER.infer(arc=arc, lengths=lengths).likely(THRESHOLD)
    for row, gold in enumerate(heads):
        allowed["arc"][row, gold, range(1, len(gold) + 1)] = True
    forest = MODEL1.forest(allowed=allowed, lengths=lengths)
    scores = {name: torch.full(index[0].shape, 0.1, requires_grad=True) for name, index in forest.parts.items()}
    forest.infer(**scores).log_prob(heads).sum().backward()
    return time.process_time() - start, sum(score.numel() for score in scores.values())


def peak():
    """In megabytes, since it was last cleared."""
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def measure(side, *given):
    torch.set_num_threads(1)
    semichart.set_threads(1)
    EISNER.infer(arc=torch.zeros(3, 3, requires_grad=True)).log_z.backward()
    Path("/proc/self/clear_refs").write_text("5")
    before = peak()
    seconds, numbers = min(side(*given) for _ in range(3))
    return seconds, peak() - before, numbers


if __name__ == "__main__":
    given = problem(*sys.argv[1:3])
    kept = EISNER.infer(arc=given[0], lengths=given[1]).likely(THRESHOLD)["arc"].sum() / sum(given[1])
    print(f"{sum(given[1])} words, at most {max(given[1])} to a sentence; {kept:.1f} heads to a word survive")
    for side in (dense, pruned):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            seconds, megabytes, numbers = pool.submit(measure, side, *given).result()
        print(f"{side.__name__:8}{seconds * 1e3:8.1f} ms{megabytes:8.0f} MB{numbers:14,} scores")
