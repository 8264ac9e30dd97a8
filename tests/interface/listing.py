"""Everything public, a line each. Run as a module, it adds what is new to public.txt."""

import inspect
import tempfile
from pathlib import Path

import numpy as np
import typer

import tailwave
from tailwave.campaign.inputs import DISTRIBUTIONS
from tailwave.cli import app
from tailwave.commands.schema import _schema, solver_settings
from tailwave.core import arrays
from tailwave.methods.registry import METHODS
from tailwave.methods.surrogates import SURROGATES
from tailwave.report.page.files import _NAMES
from tailwave.results.post_processing import compare_surrogates
from tailwave.solvers.command.reading import Reading
from tests.report.campaigns import finish, plain

LISTED = Path(__file__).with_name("public.txt")
_ANY = dict.fromkeys("ab", "INPUT") | dict.fromkeys(("normal", "lognormal", "weibull"), "FAMILY")


def _call(name, function):
    shown = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for p in shown.parameters.values() if p.name != "self"]
    return f"python {name}{shown.replace(parameters=bare, return_annotation=shown.empty)}"


def python_names():
    for name in dir(tailwave):
        found = getattr(tailwave, name)
        callable_ = inspect.isfunction(found) or name == "Kriging"
        yield _call(name, found) if callable_ else f"python {name}"
        for key, member in vars(found).items() if inspect.isclass(found) else ():
            # scikit-learn and pydantic add the last two kinds.
            if not key.startswith(("_", "set_", "model_")):
                whole = f"{name}.{key}"
                yield _call(whole, member) if inspect.isfunction(member) else f"python {whole}"


def flags():
    root = typer.main.get_command(app)
    for name, command in {"tailwave": root, **root.commands}.items():
        yield f"command {name}"
        for parameter in command.params:
            if parameter.param_type_name == "option":
                yield from (f"command {name} {flag}" for flag in parameter.opts)


def _keys(path, node, tables):
    node = tables[node["$ref"].split("/")[-1]] if "$ref" in node else node
    yield from (f"campaign {path} = {value}" for value in node.get("enum", ()) if value)
    for key, child in node.get("properties", {}).items():
        yield f"campaign {(whole := f'{path}.{key}'.lstrip('.'))}"
        yield from _keys(whole, child, tables)
    for child in [*node.get("anyOf", ()), node.get("items", {})]:
        yield from _keys(path, child, tables) if child else ()
    if isinstance(child := node.get("additionalProperties"), dict):
        yield from _keys(f"{path}.NAME", child, tables)


def campaign_keys():
    schema = _schema()
    tables = schema["$defs"]
    yield from _keys("", schema, tables)
    for kind, model in solver_settings().items():
        yield from _keys(f"solver({kind})", tables[model.__name__], tables)
    yield from (f"campaign solver(command).read.{key}" for key in Reading.model_fields)
    yield from (f"campaign analysis.surrogate = {name}" for name in SURROGATES)
    yield from (f"campaign inputs.NAME.distribution = {name}" for name in DISTRIBUTIONS)


def _paths(path, value):
    if isinstance(value, dict) and not path.endswith(("parameters", "changes", "design.values")):
        for key, child in value.items():
            yield (whole := f"{path}{'' if path.endswith(' ') else '.'}{_ANY.get(key, key)}")
            yield from _paths(whole, child)
    elif isinstance(value, list):
        for child in value:
            yield from _paths(f"{path}[]", child)


def _swept(a, b):
    if a > 1.5:
        raise ValueError("no mesh")
    return np.array([1.0, 2.0]), np.array([a, b])


def _campaigns(folder):
    asked = {"quantile": {"probability": [0.9, 0.5]}, "failure": {"threshold": 2}}
    for kind in METHODS:
        for method in METHODS[kind]:
            budget = 60 if method in ("adaptive", "kcs", "kriging") else 400
            yield plain(kind=kind, method=method, budget=budget, **asked.get(kind, {}))
    yield plain(_swept, kind="moments", precision="0.01%")
    rows = np.random.default_rng(0).multivariate_normal([9, 9], [[1, 0.8], [0.8, 1]], 30)
    np.savetxt(folder / "parts.csv", rows, delimiter=",", header="a,b", comments="")
    (folder / "bench.csv").write_text("threshold\n14\n15\n15.5\n17\n18\n21\n")
    measured = {"data": str(folder / "parts.csv"), "distribution": "normal"}
    yield plain(probability=0.9, budget=300, relearn=50) | {
        "inputs": {"a": measured, "b": measured},
        "dependence": {"learn": "gaussian"},
        "susceptibility": {"data": str(folder / "bench.csv")},
    }
    line = {"upper": [[1, 0], [3, 0]], "unit": "dB"}
    yield plain(_swept, probability=0.9) | {"limit": line, "output": {"unit": "dB"}}
    search = {"kind": "design", "method": "adaptive", "threshold": 2, "target": 0.1, "budget": 40}
    yield plain(**search, minimize="-a.mean") | {"design": {"a.mean": {"low": -2, "high": 2}}}
    coin = {"distribution": "discrete", "values": [0, 1]}
    yield plain(probability=0.9) | {"inputs": {**plain()["inputs"], "b": coin}}


def result_keys(folder):
    for campaign in _campaigns(folder):
        result = tailwave.estimate(campaign)
        yield from _paths("result ", result.to_dict())
    waiting = finish(plain(probability=0.9) | {"solver": {"kind": "table"}}, folder / "waiting")
    yield from _paths("result ", waiting.to_dict())
    yield from _paths("what-if ", tailwave.what_if(result, {"a": {"spread": 0.9}}))
    yield from _paths("compare ", arrays.plain(compare_surrogates(result._store, ["chaos"])))


def listing():
    with tempfile.TemporaryDirectory() as scratch:
        results = set(result_keys(Path(scratch)))
    figures = (f"figure {name}" for name in _NAMES)
    return {*python_names(), *flags(), *campaign_keys(), *figures, *results}


def listed():
    return set(LISTED.read_text(encoding="utf-8").splitlines())


if __name__ == "__main__":
    LISTED.write_text("".join(f"{line}\n" for line in sorted(listed() | listing())), "utf-8")
