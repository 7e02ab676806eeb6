"""Imports flow one way, and only `kinds` knows one kind of model from another."""

import ast
import re
from pathlib import Path

import bayesglm

ROOT = Path(bayesglm.__file__).parent
#: As in docs/contributing.md. Top-level helpers such as _messages come before all of these.
ORDER = [
    *("formula", "design", "priors", "likelihoods", "search", "imputation", "results", "kinds"),
    *("refitting", "evaluation", "equations", "storage", "models", "_pickling", "io", "validation"),
    *("evidence", "plots", "tables", "reports", "datasets", "_api", "cli", "sklearn", "__main__"),
    "__init__",
]


def modules():
    for path in ROOT.rglob("*.py"):
        yield path, path.relative_to(ROOT).parts[0].removesuffix(".py"), path.read_text("utf-8")


def rank(package):
    assert package in ORDER or package.startswith("_")
    return ORDER.index(package) if package in ORDER else -1


def test_imports_flow_one_way():
    upward = []
    for path, package, source in modules():
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("bayesglm"):
                names = node.module.split(".")[1:2] or [each.name for each in node.names]
                upward += [(path.name, name) for name in names if rank(name) > rank(package)]
    assert upward == []


def test_nothing_branches_on_the_name_of_a_kind():
    pattern = re.compile(r"""(==|!=|\bin) \(?["'](glm|coxph|ordinal|mnlogit)["']""")
    assert [path.name for path, _, source in modules() if pattern.search(source)] == []


def test_private_attributes_have_few_exceptions():
    assert sum(source.count("noqa: SLF001") for *_, source in modules()) <= 20
