"""A dependency parser that sees only the words: a pretrained encoder, a biaffine first order that prunes, and the loss
of any rule file on the parts that are left.

    pip install torch transformers
    python pretrained_parser.py train.conllu dev.conllu --rules model1 --minutes 60
"""

import argparse
import random
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import torch
import transformers
from torch import Tensor, nn

import semichart
from semichart import Distribution, Rules, Sentence

EISNER = Rules.load("eisner")
WORDS_IN_BATCH = 400
WARM_UP = 0.05
PRUNER_ALONE = 0.3
"""The share of the training before the rule file joins in. Until then, too many arcs would survive."""


class PartScorer(nn.Module):
    """Scores a part of any order as the sum of the product of one vector for each of its words."""

    def __init__(self, width: int, arity: int, rank: int = 32) -> None:
        super().__init__()
        self.roles = nn.ModuleList(nn.Linear(width, rank) for _ in range(arity))
        self.weights = nn.Parameter(torch.zeros(rank))

    def over(self, nodes: Tensor) -> Callable[..., Tensor]:
        def score(sentence: Any, *arguments: Any) -> Tensor:
            product = self.weights
            for role, argument in zip(self.roles, arguments, strict=True):
                cells = torch.from_numpy(sentence * nodes.shape[1] + argument)
                product = product * role(nodes).flatten(0, 1).index_select(0, cells)
            return product.sum(-1)

        return score


class Parser(nn.Module):
    def __init__(self, encoder: str, rules: Rules, threshold: float) -> None:
        super().__init__()
        self.rules, self.threshold = rules, threshold
        self.tokenizer: Any = transformers.AutoTokenizer.from_pretrained(encoder, add_prefix_space=True)
        self.encoder = transformers.AutoModel.from_pretrained(encoder)
        self.encoder.get_input_embeddings().requires_grad_(False)
        width, rank = self.encoder.config.hidden_size, 256
        self.head, self.dep = (nn.Sequential(nn.Linear(width, rank), nn.GELU()) for _ in range(2))
        self.biaffine = nn.Linear(rank, rank)
        self.distance = nn.Parameter(torch.zeros(33))
        self.parts = {name: PartScorer(width, len(axes)) for name, axes in rules.inputs.items() if name != "arc"}
        self.scorers = nn.ModuleList(self.parts.values())

    def forward(self, batch: Sequence[Sentence]) -> tuple[Tensor, Tensor]:
        """A vector for the root and for each word, which is that of its first piece; and the score of each arc."""
        pieces = self.tokenizer([one.words for one in batch], is_split_into_words=True, padding=True, truncation=True)
        firsts = torch.zeros(len(batch), 1 + max(map(len, batch)), dtype=torch.long)
        for row in range(len(batch)):
            first = {word: at for at, word in reversed(list(enumerate(pieces.word_ids(row)))) if word is not None}
            firsts[row, [word + 1 for word in first]] = torch.tensor(list(first.values()), dtype=torch.long)
        states = self.encoder(torch.tensor(pieces["input_ids"]), torch.tensor(pieces["attention_mask"]))[0]
        nodes = states[torch.arange(len(batch))[:, None], firsts]
        arc = self.head(nodes) @ self.biaffine(self.dep(nodes)).mT / 4
        places = torch.arange(nodes.shape[1])
        return nodes, arc + 10 * self.distance[(places[:, None] - places).clamp(-16, 16) + 16]

    def trees(self, nodes: Tensor, arc: Tensor, lengths: Tensor, gold: Tensor | None = None) -> Distribution:
        """Under the rule file, over the arcs that the first order finds likely, and the gold ones."""
        allowed = EISNER.infer(arc=arc.detach(), lengths=lengths).likely(self.threshold)
        if gold is not None:
            rows, words = (gold >= 0).numpy().nonzero()
            allowed["arc"][rows, gold.numpy()[rows, words], words + 1] = True
        scores: dict[str, Any] = {name: scorer.over(nodes) for name, scorer in self.parts.items()}
        return self.rules.infer(arc=arc, **scores, lengths=lengths, allowed=allowed)

    def loss(self, batch: Sequence[Sentence], with_rules: bool) -> Tensor:
        (nodes, arc), (lengths, gold) = self(batch), answers(batch)
        is_padding = torch.arange(arc.shape[1])[:, None] > lengths[:, None, None]
        choices = arc.masked_fill(is_padding, -torch.inf)[:, :, 1:]
        loss = nn.functional.cross_entropy(choices, gold, ignore_index=-1, reduction="sum")
        if with_rules:
            log_prob = self.trees(nodes, arc, lengths, gold).log_prob(gold)
            # A tree with crossing arcs teaches the first order alone.
            loss = loss - log_prob[log_prob.isfinite()].sum()
        return loss / lengths.sum()


def answers(batch: Sequence[Sentence]) -> tuple[Tensor, Tensor]:
    heads = [torch.tensor([-1 if head is None else head for head in one.heads]) for one in batch]
    return torch.tensor([len(one) for one in batch]), nn.utils.rnn.pad_sequence(heads, True, -1)


def batches(sentences: Sequence[Sentence]) -> Iterator[list[Sentence]]:
    """Of similar lengths, in a random order."""
    groups: list[list[Sentence]] = [[]]
    for sentence in sorted(sentences, key=lambda one: len(one) + 3 * random.random()):
        if len(sentence) * len(groups[-1]) > WORDS_IN_BATCH:
            groups.append([])
        groups[-1].append(sentence)
    return iter(random.sample(groups, len(groups)))


def train(parser: Parser, sentences: Sequence[Sentence], epochs: int, seconds: float, rate: float) -> None:
    """Until the epochs or the seconds run out. The rate falls to 0 by then."""
    own = [parameter for name, parameter in parser.named_parameters() if not name.startswith("encoder.")]
    tuned = [parameter for parameter in parser.encoder.parameters() if parameter.requires_grad]
    optimizer = torch.optim.AdamW([{"params": tuned}, {"params": own}], betas=(0.9, 0.98), fused=True)
    start, seen, words = time.monotonic(), 0, sum(map(len, sentences))
    parser.train()
    for _ in range(epochs):
        total, count, done = 0.0, 0, 0.0
        for batch in batches(sentences):
            seen += sum(map(len, batch))
            done = min(1, max(seen / words / epochs, (time.monotonic() - start) / seconds))
            for group, peak in zip(optimizer.param_groups, (rate, 2e-3), strict=True):
                group["lr"] = peak * min(done / WARM_UP, (1 - done) / (1 - WARM_UP))
            optimizer.zero_grad()
            loss = parser.loss(batch, with_rules=done > PRUNER_ALONE)
            loss.backward()
            nn.utils.clip_grad_norm_(tuned + own, 1.0)
            optimizer.step()
            total, count = total + loss.item(), count + 1
            if done == 1:
                break
        print(f"epoch {seen / words:.2f}: loss {total / count:.3f}, {time.monotonic() - start:.0f} s", flush=True)
        if done == 1:
            return


@torch.no_grad()
def report(parser: Parser, sentences: Sequence[Sentence]) -> None:
    first = higher = 0
    parser.eval()
    for batch in batches(sentences):
        (nodes, arc), (lengths, gold) = parser(batch), answers(batch)
        first += int((EISNER.infer(arc=arc, lengths=lengths).best.heads == gold)[gold >= 0].sum())
        higher += int((parser.trees(nodes, arc, lengths).best.heads == gold)[gold >= 0].sum())
    words = sum(map(len, sentences))
    print(f"dev UAS: first order {100 * first / words:.2f}, {parser.rules.name} {100 * higher / words:.2f}")


def main(arguments: Sequence[str] | None = None) -> None:
    flags = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    flags.add_argument("train")
    flags.add_argument("dev")
    flags.add_argument("--encoder", default="sentence-transformers/all-MiniLM-L6-v2", help="its name, or a folder")
    flags.add_argument("--rules", default="model1", help="a rule file whose scores are all over positions")
    flags.add_argument("--threshold", type=float, default=0.002, help="the least marginal of an arc that survives")
    flags.add_argument("--epochs", type=int, default=20, help="at most")
    flags.add_argument("--minutes", type=float, default=60, help="of training, at most")
    flags.add_argument("--rate", type=float, default=3e-4, help="the encoder's highest learning rate")
    options = flags.parse_args(arguments)
    random.seed(0)
    torch.manual_seed(0)
    parser = Parser(options.encoder, Rules.load(options.rules), options.threshold)
    train(parser, semichart.read_conllu(options.train), options.epochs, 60 * options.minutes, options.rate)
    report(parser, semichart.read_conllu(options.dev))


if __name__ == "__main__":
    main()
