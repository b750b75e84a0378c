"""`semichart.torch.CRF` beside pytorch-crf's, on one thread: its processor time over ours, in the fastest rounds."""

import time

import torch
import torchcrf

import semichart
from semichart.torch import CRF


def fastest(*sides):
    def timed(side):
        start = time.process_time()
        side()
        return time.process_time() - start

    return map(min, zip(*([timed(side) for side in sides] for _ in range(15)), strict=True))


def race(batch, words, tags):
    emissions, gold = torch.randn(batch, words, tags, requires_grad=True), torch.randint(tags, (batch, words))
    mask = torch.arange(words) < torch.linspace(words // 4, words, batch)[:, None]
    for name, run in [
        ("loss and gradient", lambda crf: crf(emissions, gold, mask).backward()),
        ("decode", lambda crf: crf.decode(emissions, mask)),
    ]:
        crfs = CRF(tags, batch_first=True), torchcrf.CRF(tags, batch_first=True)
        ours, theirs = fastest(*(lambda run=run, crf=crf: run(crf) for crf in crfs))
        print(f"{batch:4} x {words:3} words, {tags:3} tags, {name:18}{ours * 1e3:8.2f} ms{theirs / ours:6.1f}x")


if __name__ == "__main__":
    torch.set_num_threads(1)
    semichart.set_threads(1)
    for shape in [(8, 20, 9), (32, 50, 17), (32, 128, 9), (64, 50, 50)]:
        race(*shape)
