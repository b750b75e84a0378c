"""Right answers by listing every tree. It shares no code with the package."""

import itertools

import numpy as np

ARITIES = {"arc": 2, "sib": 3, "grand": 3, "gsib": 4, "tsib": 4, "inner": 3, "outer": 3}


def random_scores(rules, rows, words, seed=0):
    random = np.random.default_rng(seed)
    return {name: random.normal(size=(rows, *[words + 1] * ARITIES[name])) for name in rules.inputs if name in ARITIES}


def ancestors(heads, word):
    found = []
    while word != 0 and len(found) <= len(heads):
        word = heads[word - 1]
        found.append(word)
    return found


def trees(words, projective):
    for heads in itertools.product(range(words + 1), repeat=words):
        is_tree = heads.count(0) == 1 and all(0 in ancestors(heads, word) for word in range(1, words + 1))
        spanned = (
            (head, inner) for dep, head in enumerate(heads, 1) for inner in range(min(head, dep) + 1, max(head, dep))
        )
        if is_tree and not (projective and any(head not in ancestors(heads, inner) for head, inner in spanned)):
            yield heads


def tree_parts(heads):
    for dep, head in enumerate(heads, 1):
        nearer = range(dep - 1, head, -1) if head < dep else range(dep + 1, head)
        sibling = next((other for other in nearer if heads[other - 1] == head), head)
        grandparent = heads[head - 1] if head else 0
        yield "arc", (head, dep)
        yield "sib", (head, sibling, dep)
        yield "grand", (grandparent, head, dep)
        yield "gsib", (grandparent, head, sibling, dep)


def bracketings(start, end):
    if end == start + 1:
        yield [("span", (start, end))]
    for split in range(start + 1, end):
        for left, right in itertools.product(bracketings(start, split), bracketings(split, end)):
            yield [("span", (start, end)), *left, *right]


class Listing:
    """One sentence's structures, best first. A score with one axis more than its parts have gives them labels."""

    def __init__(self, structures, scores):
        def choices(name, index):
            cell = scores[name][index]
            return [(name, (*index, label)) for label in range(len(cell))] if np.ndim(cell) else [(name, index)]

        self.arrays = scores
        scored = ([choices(*part) for part in parts if part[0] in scores] for parts in structures)
        every = [parts for options in scored for parts in itertools.product(*options)]
        self.structures = sorted((one for one in every if self.score(one) > -np.inf), key=self.score, reverse=True)
        self.scores = np.array([self.score(parts) for parts in self.structures])
        self.log_z = np.logaddexp.reduce(self.scores)
        self.probabilities = np.exp(self.scores - self.log_z)
        self.entropy = self.cross_entropy(self)

    @classmethod
    def of_trees(cls, name, words, scores):
        return cls([list(tree_parts(heads)) for heads in trees(words, name != "mst")], scores)

    def score(self, parts):
        return sum(self.arrays[name][index] for name, index in parts)

    def cross_entropy(self, other):
        return other.log_z - self.probabilities @ [other.score(parts) for parts in self.structures]

    def marginals(self, name):
        table = np.zeros(self.arrays[name].shape)
        for parts, probability in zip(self.structures, self.probabilities, strict=True):
            for index in indices(parts, name):
                table[index] += probability
        return table

    def log_prob(self, test):
        return np.logaddexp.reduce(self.scores[[bool(test(parts)) for parts in self.structures]]) - self.log_z


def indices(parts, name):
    return [index for other, index in parts if other == name]


def heads_of(parts):
    return [index[0] for index in indices(parts, "arc")]
