"""What a rule file expects of its inputs."""

from . import _native


class Schema:
    def __init__(self, rules: _native.Rules, is_mst: bool) -> None:
        self.rules = rules
        self.is_mst = is_mst
        self.name = rules.name()
        self.declarations = {declaration["name"]: declaration for declaration in rules.declarations()}
        self.sizes = [name for name, _ in rules.sizes()]
        self.lengths = [name for name, counts_set in rules.sizes() if not counts_set]
        """The sizes that `lengths` gives: all but those of sets."""

    def starts_with_two_positions(self, name: str) -> bool:
        """Whether a score can be read as arcs, or as spans."""
        found = self.declarations.get(name)
        if found is None or found["is_relation"]:
            return False
        return [axis["is_position"] for axis in found["axes"][:2]] == [True, True]
