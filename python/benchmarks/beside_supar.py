"""Times semichart beside SuPar, from Python, on one thread and the same tensors.

It needs a release build of the package (`pip install .[torch]`) and `pip install --no-deps supar==1.1.4`.
"""

import argparse
import statistics
import time
from collections.abc import Callable, Iterator

import supar_structs
import torch

import semichart

Job = Callable[[], list[torch.Tensor]]


def jobs(sentences: int, words: int) -> Iterator[tuple[str, Job, Job]]:
    """Each job's name, our way and SuPar's. Both start from tensors in SuPar's layout, and give the same answers."""
    structs, nodes = supar_structs.load(), words + 1
    lengths = torch.full((sentences,), words)
    arc = torch.randn(sentences, nodes, nodes, requires_grad=True)
    sib = torch.randn(sentences, nodes, nodes, nodes)
    # SuPar does not score a first dependent, which here has its head as its sibling.
    sib.diagonal(dim1=2, dim2=3).zero_()
    sib.requires_grad_()
    eisner, sibling = semichart.Rules.load("eisner"), semichart.Rules.load("sibling")

    def first_order() -> semichart.Distribution:
        return eisner.infer(arc=arc.transpose(1, 2), lengths=lengths)

    def second_order() -> semichart.Distribution:
        return sibling.infer(arc=arc.transpose(1, 2), sib=sib.permute(0, 2, 3, 1), lengths=lengths)

    def with_gradients(log_z: torch.Tensor, *scores: torch.Tensor) -> list[torch.Tensor]:
        return [log_z, *torch.autograd.grad(log_z.sum(), scores)][:2]

    yield (
        "eisner, best tree",
        lambda: [first_order().best.heads],
        lambda: [structs.DependencyCRF(arc, lengths).argmax[:, 1:]],
    )
    yield (
        "eisner, log Z and gradient",
        lambda: with_gradients(first_order().log_z, arc),
        lambda: with_gradients(structs.DependencyCRF(arc, lengths).log_partition, arc),
    )
    yield (
        "sibling, log Z and gradient",
        lambda: with_gradients(second_order().log_z, arc, sib),
        lambda: with_gradients(structs.Dependency2oCRF((arc, sib), lengths).log_partition, arc, sib),
    )


def seconds(job: Job) -> float:
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sentences", type=int, default=64)
    parser.add_argument("--words", type=int, default=40)
    parser.add_argument("--rounds", type=int, default=5)
    arguments = parser.parse_args()
    torch.manual_seed(0)
    torch.set_num_threads(1)
    semichart.set_threads(1)
    print("| job | semichart, ms | SuPar, ms | times as fast |\n| --- | --- | --- | --- |")
    for name, ours, theirs in jobs(arguments.sentences, arguments.words):
        torch.testing.assert_close(ours(), theirs(), atol=1e-4, rtol=1e-4)
        rounds = [(seconds(ours), seconds(theirs)) for _ in range(arguments.rounds)]
        our_time, their_time = (statistics.median(times) * 1000 for times in zip(*rounds, strict=True))
        print(f"| {name} | {our_time:.2f} | {their_time:.1f} | {their_time / our_time:.1f} |", flush=True)


if __name__ == "__main__":
    main()
