"""Arithmetic on named numbers. Nothing else can be written in it, so a file cannot run code.

Jinja is not used here because it reads -x**2 as (-x)**2.
"""

import ast
import math
import operator
import re
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from tailwave.errors import InputError, suggest

Functions = Mapping[str, Callable[..., Any]]

_MATH = "sqrt exp log log10 sin cos tan asin acos atan atan2 sinh cosh tanh radians degrees hypot"
FUNCTIONS: Functions = {
    **{name: getattr(math, name) for name in _MATH.split()},
    **{f.__name__: f for f in (abs, min, max, round, int, math.floor, math.ceil)},
}


def _power(base: float, exponent: float) -> float:
    result = math.pow(base, exponent)
    whole = isinstance(base, int) and isinstance(exponent, int) and exponent >= 0
    return round(result) if whole and abs(result) < 2**53 else result


_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: _power,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
# Names are marked before parsing, since an input may be called lambda.
_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*")
_ALLOWED = (ast.Expression, ast.BinOp, ast.UnaryOp, ast.Call, ast.Subscript, ast.Load, *_OPERATORS)


def names_in(text: str, functions: Functions = FUNCTIONS) -> set[str]:
    """The variables of an expression, or an InputError if it is not one."""
    _, called, variables = _parse(text)
    for name in called:
        if name not in functions:
            raise InputError(f"'{name}' is not a function. {suggest(name, functions)}")
    return set(variables)


def _element(node: ast.expr, known: Mapping[str, Any], index: Any) -> float:
    """One value of a random field. They count from 0, and −1 is the last."""
    name = node.id if isinstance(node, ast.Name) else ast.unparse(node)
    if not isinstance(field := known.get(name), np.ndarray):
        raise InputError(f"'{name}' is not a field, so it takes no [{index}].")
    if not isinstance(index, int) or not -len(field) <= index < len(field):
        raise InputError(
            f"{name}[{index}] does not exist: its values are {name}[0] to {name}[{len(field) - 1}]."
        )
    return float(field[index])


def evaluate(text: str, values: Mapping[str, Any], functions: Functions = FUNCTIONS) -> float:
    """An integer stays an integer. Any fault is an InputError."""
    known = {"pi": math.pi, **values}
    for name in names_in(text, functions):
        if name not in known:
            raise InputError(f"'{name}' is not defined. {suggest(name, values)}")
        if isinstance(known[name], str):
            raise InputError(f"'{name}' is the text '{known[name]}', and takes no arithmetic.")

    def value(node: Any) -> Any:
        if isinstance(node, ast.Subscript):
            return _element(node.value, known, value(node.slice))
        if isinstance(node, ast.Name) and isinstance(known[node.id], np.ndarray):
            raise InputError(
                f"'{node.id}' is a field of {len(known[node.id])} values. Take one, like "
                f"{node.id}[0]."
            )
        if isinstance(node, ast.BinOp):
            return _OPERATORS[type(node.op)](value(node.left), value(node.right))
        if isinstance(node, ast.UnaryOp):
            return _OPERATORS[type(node.op)](value(node.operand))
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Name):
            return functions[node.func.id](*map(value, node.args))
        return known[node.id] if isinstance(node, ast.Name) else node.value

    try:
        result: float = value(_parse(text)[0].body)
        if not math.isfinite(result):
            raise OverflowError("it is not finite")
    except InputError:
        raise
    except (ArithmeticError, ValueError, TypeError, RecursionError) as error:
        raise InputError(f"'{text}' has no value ({error}).") from None
    return result


@lru_cache(maxsize=4096)
def _parse(text: str) -> tuple[ast.Expression, list[str], list[str]]:
    """The tree, the functions that it calls and the variables that it reads."""
    names: dict[str, str] = {}

    def mark(match: re.Match[str]) -> str:
        names[marker := f"_{len(names)}"] = match[0]
        return marker

    fault = InputError(
        f"'{text}' is not arithmetic. Use numbers, names, + - * / ^ and functions like sqrt."
    )
    try:
        tree = ast.parse(_NAME.sub(mark, text.strip()).replace("^", "**"), mode="eval")
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise fault from None
    nodes = list(ast.walk(tree))
    calls = [node.func for node in nodes if isinstance(node, ast.Call)]
    called: list[str] = []
    variables: list[str] = []
    for node in nodes:
        number = isinstance(node, ast.Constant) and isinstance(node.value, int | float)
        if isinstance(node, ast.Name) and node.id in names:
            node.id = names[node.id]
            (called if node in calls else variables).append(node.id)
        elif node in calls or not (number or isinstance(node, _ALLOWED)):
            raise fault
    return tree, called, variables
