"""The datasets and the condition that a user has asked for, before any file is opened."""

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from numbers import Integral
from typing import Self

from satpy_fy3.arguments import as_list
from satpy_fy3.errors import UsageError
from satpy_fy3.swaths.expressions import Expression, Name, Operation, names_in
from satpy_fy3.swaths.grammar import DEEPEST, Definition, parse_condition, parse_dataset
from satpy_fy3.swaths.recipes import Query

#: A condition, or several that must all hold.
Where = str | Sequence[str] | None


@dataclass(frozen=True)
class Wanted:
    #: The datasets in the order given. One of the user's own is here by its name.
    names: tuple[Query, ...] = ()
    #: The user's own datasets, by their names in lower case.
    definitions: Mapping[str, Definition] = field(default_factory=dict)
    condition: Expression | None = None

    @classmethod
    def of(cls, datasets: object, where: Where = None) -> Self:
        names = []
        definitions: dict[str, Definition] = {}
        for query in as_list(datasets):
            query = str(query) if isinstance(query, Integral) else query  # a channel's number
            definition = parse_dataset(query, definitions) if isinstance(query, str) else None
            if definition and definitions.setdefault(definition.name.lower(), definition) != definition:
                raise UsageError(f"Two of your datasets are called {definition.name}. Give each its own name.")
            names.append(definition.name if definition else query)
        return cls(tuple(names), definitions, _condition(as_list(where), definitions))

    def definition_of(self, name: Query) -> Definition | None:
        return self.definitions.get(name.lower()) if isinstance(name, str) else None

    def sources_of(self, *names: Query) -> list[Query]:
        """Return the datasets and composites that a product must offer to give these."""
        sources: list[Query] = []
        for name in names:
            if definition := self.definition_of(name):
                sources += [each.dataset for each in names_in(definition.expression) if not each.is_coordinate]
            else:
                sources.append(Name(name).dataset if isinstance(name, str) else name)
        return sources

    @property
    def where(self) -> str:
        """The condition in its standard form, or an empty text."""
        return str(self.condition or "")

    @property
    def expressions(self) -> dict[str, str]:
        """The text of each of the user's own datasets. Both name and text are in lower case, to be compared."""
        return {name: str(definition.expression).lower() for name, definition in sorted(self.definitions.items())}


def condition_mark(where: str) -> str:
    """Return a word that tells the files of one condition from those of another. It is empty for no condition."""
    return f"where-{zlib.crc32(where.lower().encode()):08x}" if where else ""


def _condition(texts: Sequence[object], definitions: Mapping[str, Definition]) -> Expression | None:
    if len(texts) > DEEPEST:
        raise UsageError(f"There can be {DEEPEST} conditions at most.")
    conditions = []
    for text in texts:
        if not isinstance(text, str):
            raise UsageError(f'A condition is text such as "land_sea_mask == 3", and not a {type(text).__name__}.')
        conditions.append(parse_condition(text, definitions))
    conditions.sort(key=lambda condition: str(condition).lower())  # Their order makes no difference.
    return reduce(lambda left, right: Operation("and", (left, right)), conditions) if conditions else None
