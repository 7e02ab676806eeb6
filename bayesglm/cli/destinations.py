"""Check, before any long work, the files that a command will write."""

import itertools
import os
import unicodedata
from collections.abc import Mapping
from pathlib import Path


def check_destinations(inputs: Mapping[str, str], outputs: Mapping[str, str]) -> None:
    """Refuse outputs, given by option, that cannot be written or would replace another file."""
    given = {**inputs, **outputs}
    paths = {role: Path(os.path.realpath(os.path.expanduser(x))) for role, x in given.items()}
    for first, second in itertools.combinations(paths, 2):
        if second in outputs and _may_be_one_file(paths[first], paths[second]):
            raise ValueError(
                f"{first} ({given[first]}) and {second} ({given[second]}) must be different "
                f"files, not links to one or names that differ only in case. Give {second} "
                "another name."
            )
    for path in (paths[option] for option in outputs):
        if path.is_dir() or not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
            raise OSError(
                f"Cannot write {path}: it must be a file in a folder that you can write to."
            )


def _may_be_one_file(first: Path, second: Path) -> bool:
    """Windows, macOS and drives shared with them ignore a name's case and how accents are coded.

    A disk cannot be asked about names that it does not hold yet, so those never tell files apart.
    """
    names = {unicodedata.normalize("NFD", path.name.casefold()) for path in (first, second)}
    return _is_same(first, second) or (len(names) == 1 and _is_same(first.parent, second.parent))


def _is_same(first: Path, second: Path) -> bool:
    return first.exists() and second.exists() and first.samefile(second)
