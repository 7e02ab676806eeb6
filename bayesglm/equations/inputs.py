"""What an equation takes, and what must hold of it."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from bayesglm.equations.tree import ALWAYS, Input, Node, Unwritable, without_steps
from bayesglm.formula.values import plain


class Domain(NamedTuple):
    """The values that one input may have."""

    levels: tuple[float | str, ...] | None = None  # None for any number
    #: Whether it is a column of truth values, which count as 1 and 0.
    is_logical: bool = False

    @classmethod
    def of(cls, levels: Iterable[Any]) -> "Domain":
        """Levels that are no numbers, such as intervals or dates, are known by their text."""
        values = [plain(level) for level in levels]
        if all(isinstance(x, int | float) for x in values):
            return cls(tuple(map(float, values)), all(isinstance(x, bool) for x in values))
        if len(set(map(str, values))) < len(values):
            raise Unwritable("levels that are spelt alike")
        return cls(tuple(map(str, values)))

    @property
    def is_text(self) -> bool:
        """Whether it is given as text."""
        return any(isinstance(level, str) for level in self.levels or ())


class Inputs:
    """Collects the inputs and the requirements while a formula is read."""

    def __init__(self) -> None:
        self.domains: dict[str, Domain] = {}
        #: The conditions without which a prediction is refused, each with the variable's name.
        self.requirements: dict[Node, str] = {}

    def add(self, name: str, domain: Domain) -> Input:
        """An input may only have the values that every variable which reads it accepts."""
        known = self.domains.get(name, domain)
        if known.is_text != domain.is_text:
            raise Unwritable(f"the column {name!r}, whose type is unclear")
        levels = domain.levels if known.levels is None else known.levels
        if levels is not None and domain.levels is not None:
            levels = tuple(level for level in levels if level in domain.levels)
        self.domains[name] = Domain(levels, known.is_logical or domain.is_logical)
        return Input(name)

    def require(self, condition: Node, variable: str) -> None:
        """It is written without steps, so that it can be checked before anything is computed."""
        if condition != ALWAYS:
            self.requirements.setdefault(without_steps(condition), variable)
