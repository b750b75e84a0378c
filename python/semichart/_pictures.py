"""Pictures, which Jupyter shows as they are."""

from . import _native


class Picture:
    """A tree, a proof or a heat map. Jupyter shows the SVG, and a terminal the text."""

    def __init__(self, native: _native.Picture) -> None:
        self._native = native

    def svg(self) -> str:
        """One `<svg>` element."""
        return self._native.svg()

    def text(self) -> str:
        """Lines for a terminal."""
        return self._native.text()

    def latex(self) -> str:
        """A fragment whose first line is a comment that names the package it needs."""
        return self._native.latex()

    def dot(self) -> str:
        """A graph for Graphviz."""
        return self._native.dot()

    def __repr__(self) -> str:
        return self.text().rstrip("\n")

    def _repr_svg_(self) -> str:
        return self.svg()
