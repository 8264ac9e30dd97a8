"""Tells whether a function object is still the one that made a campaign's solves."""

import ast
import dis
import inspect
import sys
import textwrap
from collections.abc import Iterator
from functools import partial
from types import CodeType, FunctionType, MethodType
from typing import Any

import numpy as np

from tailwave.solvers.files import digest_of
from tailwave.solvers.python.sources import is_users

_MUTATORS = {"append", "extend", "insert", "pop", "setdefault", "update", "write"}


def name_of(function: Any) -> str:
    inner = getattr(function, "func", function)
    return str(getattr(inner, "__name__", type(inner).__name__))


def fingerprint(function: Any) -> str:
    """Covers its code, the constants that it reads, and the user's functions that it calls."""
    return digest_of("\n".join(_describe(function, [])).encode())


def _describe(value: Any, seen: list[Any], given: bool = True) -> Iterator[str]:
    """Lists and dicts count only if `given`: known not to be filled by the function itself."""
    if isinstance(value, int | float | complex | str | bytes | np.generic | None):
        yield repr(value)
    elif isinstance(value, np.ndarray):
        yield digest_of(repr(value.tolist()).encode())
    elif any(value is earlier for earlier in seen):
        return
    elif isinstance(value, tuple) or (given and isinstance(value, list | dict)):
        for item in value.items() if isinstance(value, dict) else value:
            yield from _describe(item, [*seen, value], given)
    elif isinstance(value, partial):
        yield from _describe((value.func, value.args, value.keywords), seen)
    elif isinstance(value, MethodType):
        yield from _describe((value.__func__, value.__self__), seen, given)
    elif isinstance(value, FunctionType) and _own(value):
        seen.append(value)
        yield from _function(value, seen)
    elif _own(type(value)):
        seen.append(value)
        members = {**vars(type(value)), **getattr(value, "__dict__", {})}
        methods = [m for n, m in members.items() if isinstance(m, FunctionType) and "init" not in n]
        steps = [step for method in methods for step in dis.get_instructions(method)]
        counters = {step.argval for step in steps if step.opname == "STORE_ATTR"}
        for name in sorted(members.keys() - counters):
            if name == "__call__" or not name.startswith("__"):
                yield from _describe(members[name], seen, given=False)
    elif callable(value):
        yield name_of(value)
        yield from _describe(getattr(value, "__wrapped__", None), seen)


def _own(defined: Any) -> bool:
    module = sys.modules.get(defined.__module__ or "")
    return module is None or is_users(module)


def _function(function: FunctionType, seen: list[Any]) -> Iterator[str]:
    codes = list(_codes(function.__code__))
    try:
        # The source outlasts a change of Python, and its tree a change of comments.
        tree = ast.parse(textwrap.dedent(inspect.getsource(function.__code__))).body[0]
    except (OSError, SyntaxError):
        tree = None
    if isinstance(tree, ast.FunctionDef) and tree.name == function.__code__.co_name:
        yield ast.unparse(tree)
        written = set(_written(tree))
    else:
        for code in codes:
            yield repr((code.co_code, code.co_names))
            yield from _describe(code.co_consts, seen)
        written = set()
    yield from _describe((function.__defaults__, function.__kwdefaults__), seen)
    names = {name for code in codes for name in code.co_names}
    read = {name: function.__globals__[name] for name in names & set(function.__globals__)}
    read |= inspect.getclosurevars(function).nonlocals
    for name in sorted(read.keys() - written):
        yield from _describe(read[name], seen, given=bool(written) or not names & _MUTATORS)


def _written(tree: ast.AST) -> Iterator[str]:
    """Counters, logs and caches, which must not make a second run another campaign."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Global | ast.Nonlocal):
            yield from node.names
        elif isinstance(node, ast.Subscript | ast.Attribute):
            changes = isinstance(node.ctx, ast.Store) or getattr(node, "attr", "") in _MUTATORS
            if changes and isinstance(node.value, ast.Name):
                yield node.value.id


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)
