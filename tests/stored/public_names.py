"""Lists what a client of a release may rely on: its operations, its schemas' fields and the engine's exported names.

    python tests/stored/public_names.py > tests/stored/names-FORMAT.json

Run it at a release, with its folder as the current one and on PYTHONPATH. Keep the files of earlier releases.
"""

import importlib
import inspect
import json
import pkgutil
from pathlib import Path

from pydantic import BaseModel

import engine


def _members(value):
    if inspect.isfunction(value):
        return list(inspect.signature(value).parameters)
    names = {*dir(value), *getattr(value, "model_fields", ())} if inspect.isclass(value) else set()
    return sorted(name for name in names - {*dir(BaseModel), *dir(tuple), *dir(ValueError)} if name[0] != "_")


def public_names(document):
    """`kept` may only grow from release to release, and `required` only shrink."""
    packages = [importlib.import_module(f"engine.{found.name}") for found in pkgutil.iter_modules(engine.__path__)]
    schemas = document["components"]["schemas"]
    kept = {name: list(schema.get("properties", ())) for name, schema in schemas.items()}
    for path, operations in document["paths"].items():
        for method, own in operations.items():
            kept[f"{own['operationId']}: {method} {path}"] = [option["name"] for option in own.get("parameters", ())]
    for package in packages:
        for name in getattr(package, "__all__", ()):
            kept[f"{package.__name__}.{name}"] = _members(getattr(package, name))
    return {"kept": kept, "required": {name: schema.get("required", []) for name, schema in schemas.items()}}


if __name__ == "__main__":
    print(json.dumps(public_names(json.loads(Path("openapi/openapi.json").read_text("utf-8")))))
