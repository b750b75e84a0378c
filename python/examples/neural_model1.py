"""Trains a small BiLSTM to score Koo and Collins's third-order Model 1, with a CRF loss.

Usage: python neural_model1.py train.conllu dev.conllu
"""

import argparse
import random
from collections import Counter, defaultdict
from collections.abc import Iterator

import torch
from torch import Tensor, nn

import semichart
from semichart import Sentence

MODEL1 = semichart.Rules.load("model1")
WIDTH, RANK = 64, 16


class Scorer(nn.Module):
    """A part's score is the sum, over `RANK` factors, of the product of one number for each of its words."""

    def __init__(self, treebank: list[Sentence]) -> None:
        super().__init__()
        counts = Counter(token for sentence in treebank for pair in tokens(sentence) for token in pair)
        self.ids = {token: number for number, token in enumerate((t for t, n in counts.items() if n > 1), 1)}
        self.embed = nn.Embedding(len(self.ids) + 1, WIDTH)
        self.lstm = nn.LSTM(2 * WIDTH, WIDTH, num_layers=2, batch_first=True, bidirectional=True, dropout=0.2)
        self.roles = nn.ModuleDict(
            {part: nn.Linear(2 * WIDTH, len(axes) * RANK) for part, axes in MODEL1.inputs.items()}
        )

    def forward(self, batch: list[Sentence]) -> semichart.Distribution:
        ids = torch.tensor([[[self.ids.get(token, 0) for token in pair] for pair in tokens(one)] for one in batch])
        states, _ = self.lstm(nn.functional.dropout(self.embed(ids).flatten(2), 0.2, self.training))
        factors = {part: layer(states).split(RANK, -1) for part, layer in self.roles.items()}
        arc, sib, grand, gsib = (product(*factors[part]) for part in ("arc", "sib", "grand", "gsib"))
        return MODEL1.infer(arc=arc, sib=sib, grand=grand, gsib=gsib)


def tokens(sentence: Sentence) -> list[tuple[str, str]]:
    return [("<root>", "ROOT"), *zip(map(str.lower, sentence.words), sentence.upos, strict=True)]


def product(*vectors: Tensor) -> Tensor:
    axes = "wxyz"[: len(vectors)]
    return torch.einsum(",".join(f"b{axis}r" for axis in axes) + f"->b{axes}", *vectors)


def batches(sentences: list[Sentence]) -> Iterator[list[Sentence]]:
    """Sentences of one length, few enough that their n^4 grand-sibling scores stay small."""
    by_length = defaultdict(list)
    for sentence in sentences:
        by_length[len(sentence)].append(sentence)
    for length, group in by_length.items():
        size = max(1, min(32, 4_000_000 // (length + 1) ** 4))
        yield from (group[start : start + size] for start in range(0, len(group), size))


def train_epoch(scorer: Scorer, optimizer: torch.optim.Optimizer, treebank: list[Sentence]) -> float:
    """Returns the loss for each word, in nats."""
    scorer.train()
    total, words = 0.0, 0
    shuffled = list(batches(random.sample(treebank, len(treebank))))
    for batch in random.sample(shuffled, len(shuffled)):
        log_probs = scorer(batch).log_prob([sentence.heads for sentence in batch])
        # A gold tree with crossing arcs has no derivation.
        losses = -log_probs[log_probs.isfinite()]
        optimizer.zero_grad()
        losses.sum().backward()
        nn.utils.clip_grad_norm_(scorer.parameters(), 100)
        optimizer.step()
        total, words = total + losses.sum().item(), words + len(losses) * len(batch[0])
    return total / words


@torch.inference_mode()
def attachment_score(scorer: Scorer, treebank: list[Sentence]) -> float:
    scorer.eval()
    right = 0
    for batch in batches(treebank):
        right += int((scorer(batch).best.heads == torch.tensor([sentence.heads for sentence in batch])).sum())
    return 100 * right / sum(map(len, treebank))


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("train")
    parser.add_argument("dev")
    parser.add_argument("--epochs", type=int, default=5)
    parser.add_argument("--max-length", type=int, default=25, help="leave longer sentences out of training")
    options = parser.parse_args(arguments)
    random.seed(1)
    torch.manual_seed(1)
    train = [sentence for sentence in semichart.read_conllu(options.train) if len(sentence) <= options.max_length]
    dev = semichart.read_conllu(options.dev)
    scorer = Scorer(train)
    optimizer = torch.optim.Adam(scorer.parameters(), lr=3e-3)
    for epoch in range(1, options.epochs + 1):
        loss = train_epoch(scorer, optimizer, train)
        print(f"epoch {epoch}: loss {loss:.3f}, dev UAS {attachment_score(scorer, dev):.2f}", flush=True)


if __name__ == "__main__":
    main()
