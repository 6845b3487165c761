import ast
from pathlib import Path

from pydantic import BaseModel
from pydantic._internal._docs_extraction import DocstringVisitor

import service.server.application  # noqa: F401 (it defines the models)
from service.runtime.field_docstrings import field_docstrings
from tests.support.processes import ROOT


def descendants(model):
    return {model}.union(*map(descendants, model.__subclasses__()))


def test_every_model_s_docstrings_are_those_that_python_s_parser_finds():
    models = {(model.__module__, model.__qualname__): model for model in descendants(BaseModel)}
    compared = 0
    for module in {module for module, _ in models if module.startswith(("engine.", "service."))}:
        for node in ast.parse(Path(ROOT, *module.split(".")).with_suffix(".py").read_text("utf-8")).body:
            if isinstance(node, ast.ClassDef) and (model := models.get((module, node.name))):
                (visitor := DocstringVisitor()).generic_visit(node)
                assert field_docstrings(model) == visitor.attrs, model
                compared += len(visitor.attrs)
    assert compared > 1000
