"""The warning codes that the source can emit, found by reading it.

A code counts where it is written as `Notice(code="x")` or `.doubt(pf, "x", ...)`, or as a key of a dictionary named
`found` in a function that makes a `Notice`. `engine.life` hands such dictionaries on, so there they count in any
function, and so do those that one returns as `dict[str, str]`.
"""

import ast
from functools import cache

from tests.support.processes import ROOT


@cache
def _modules():
    paths = (path for package in ("engine", "service") for path in (ROOT / package).rglob("*.py"))
    return {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): ast.parse(path.read_bytes())
        for path in paths
    }


def _called(node):
    return isinstance(node, ast.Call) and ast.unparse(node.func).rpartition(".")[2]


@cache
def _codes_in(definition):
    nodes, written = list(ast.walk(definition)), []
    makes_notices = any(_called(node) == "Notice" for node in nodes)
    for node in nodes:
        if _called(node) == "Notice":
            written += [word.value for word in node.keywords if word.arg == "code"]
        elif _called(node) == "doubt":
            written += node.args[1:2]
        elif makes_notices and isinstance(node, ast.Assign):
            if isinstance(target := node.targets[0], ast.Subscript) and ast.unparse(target.value) == "found":
                written.append(target.slice)
            elif ast.unparse(target) == "found":
                written += [key for part in ast.walk(node.value) if isinstance(part, ast.Dict) for key in part.keys]
    return {node.value for node in written if isinstance(node, ast.Constant)}


def _handed_on(module, definition):
    if not module.startswith("engine.life."):
        return set()
    keys, values = [], []
    for node in ast.walk(definition):
        if isinstance(node, ast.Subscript) and isinstance(node.ctx, ast.Store):
            keys += [node.slice] * ast.unparse(node.value).endswith("found")
        elif isinstance(node, ast.Assign | ast.AnnAssign) and node.value:
            values += [node.value] * (ast.unparse(getattr(node, "target", None) or node.targets[0]) == "found")
        elif isinstance(node, ast.FunctionDef) and node.returns and ast.unparse(node.returns) == "dict[str, str]":
            values += [part for part in ast.walk(node) if isinstance(part, ast.Return)]
    keys += [key for value in values for part in ast.walk(value) if isinstance(part, ast.Dict) for key in part.keys]
    return {key.value for key in keys if isinstance(key, ast.Constant)}


def all_codes():
    definitions = ((name, node) for name, module in _modules().items() for node in module.body)
    return {code for name, node in definitions for code in _codes_in(node) | _handed_on(name, node)}


@cache
def _imported(module):
    """The dotted path of each name that a module imports."""
    imports = (node for node in ast.walk(_modules()[module]) if isinstance(node, ast.ImportFrom))
    return {alias.asname or alias.name: f"{node.module}.{alias.name}" for node in imports for alias in node.names}


@cache
def _definitions(module, name):
    """The module and node of what `name` means in `module`, behind any imports."""
    if module not in _modules():
        return []
    if name in _imported(module):
        return _definitions(*_imported(module)[name].rsplit(".", 1))
    for node in _modules()[module].body:
        if isinstance(node, ast.Assign | ast.AnnAssign):
            if name in map(ast.unparse, getattr(node, "targets", None) or [node.target]):
                return [(module, node)]
        elif getattr(node, "name", None) == name:
            return [(module, node)]
    return []


def _local_names(definition):
    nodes = list(ast.walk(definition))
    assigned = {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}
    return assigned | {node.arg for node in nodes if isinstance(node, ast.arg)}


def reachable_codes(module, name):
    """The codes in all that a function names, directly or not. A method counts once its class and its name occur."""
    waiting, seen, methods, attributes, codes = list(_definitions(module, name)), set(), [], set(), set()
    while waiting:
        module, definition = waiting.pop()
        if definition not in seen:
            seen.add(definition)
            if isinstance(definition, ast.ClassDef):
                for part in (*definition.bases, *definition.body):
                    waits = isinstance(part, ast.FunctionDef) and not part.name.startswith("__")
                    (methods if waits else waiting).append((module, part))
            else:
                codes |= _codes_in(definition) | _handed_on(module, definition)
                local = _local_names(definition)
                for node in ast.walk(definition):
                    if isinstance(node, ast.Name) and node.id not in local:
                        waiting += _definitions(module, node.id)
                    elif isinstance(node, ast.Attribute):
                        attributes.add(node.attr)
                        waiting += _definitions(_imported(module).get(getattr(node.value, "id", None)), node.attr)
        waiting = waiting or [(own, part) for own, part in methods if part.name in attributes and part not in seen]
    return codes
