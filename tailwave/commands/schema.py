"""`tailwave schema`."""

import json
from importlib import import_module
from typing import TYPE_CHECKING, Any

from tailwave.commands.common import say

if TYPE_CHECKING:
    from tailwave.solvers.settings import Settings


def solver_settings() -> "dict[str, type[Settings]]":
    from tailwave.solvers.registry import KINDS
    from tailwave.solvers.settings import Settings

    return {
        kind: found
        for kind in KINDS
        for module in [import_module(f"tailwave.solvers.{kind}")]
        for found in vars(module).values()
        if isinstance(found, type)
        and issubclass(found, Settings)
        and found.__module__.startswith(module.__name__)
    }


def _schema() -> dict[str, Any]:
    from pydantic.json_schema import GenerateJsonSchema, models_json_schema

    from tailwave.campaign.analyses import ANALYSES
    from tailwave.campaign.model import Campaign
    from tailwave.campaign.schema import Schema
    from tailwave.solvers.plugins import installed
    from tailwave.solvers.registry import KINDS

    settings = solver_settings()
    models: list[type[Schema]] = [Campaign, *settings.values(), *ANALYSES.values()]
    _, whole = models_json_schema([(model, "validation") for model in models])
    tables = whole["$defs"]
    root = tables.pop(Campaign.__name__)
    root["properties"]["solver"] |= {
        "required": ["kind"],
        "properties": {"kind": {"enum": [*KINDS, *installed()]}},
        "allOf": [
            {
                "if": {"properties": {"kind": {"const": kind}}},
                "then": {"$ref": f"#/$defs/{model.__name__}"},
            }
            for kind, model in settings.items()
        ],
    }
    analysis = tables["Analysis"]["properties"]
    for kind in ANALYSES.values():
        analysis |= tables.pop(kind.__name__)["properties"]
    tables["Analysis"]["required"] = ["budget"]
    analysis["kind"] |= {"enum": list(ANALYSES), "default": "quantile"}
    analysis["method"]["enum"] = sorted({name for a in ANALYSES.values() for name in a.methods})
    return {"$schema": GenerateJsonSchema.schema_dialect, **root, "$defs": tables}


def command() -> None:
    """Print the JSON Schema of a campaign file, for an editor's completion."""
    say(json.dumps(_schema(), indent=2))
