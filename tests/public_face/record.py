"""The public face of the installed beamsmith, as a flat table of facts.

At each release, install it and run `python tests/public_face/record.py`. That writes VERSION.json
beside this file, and the tests hold every later version to it. Never make a record again.

This file must also run on an old release, so it uses as few inner modules as it can.
"""

import ast
import inspect
import json
import pkgutil
import textwrap
import tomllib
from contextlib import chdir
from enum import Enum
from functools import cache
from importlib import import_module
from importlib.metadata import entry_points, version
from pathlib import Path
from typing import Literal, get_args, get_origin, get_type_hints

import click
import numpy as np
from pydantic import BaseModel

import beamsmith
import beamsmith.registry
import beamsmith.testing
from beamsmith.cli import main
from beamsmith.study import schema
from beamsmith.study.examples import examples
from beamsmith.study.reading import read_study
from beamsmith.study.single import one_case
from beamsmith_problems import em

REQUIRES = " requires"
"""The ending of a fact that lists what a caller must supply. That list may shrink, but not grow."""

_PROTOCOLS = {"__call__", "__contains__", "__getitem__", "__iter__", "__len__"}


def breaks(released, current):
    """A line for each released fact that is gone or has changed. New facts are no break."""
    lines = []
    for key, was in released.items():
        if key not in current:
            lines.append(f"{key}: removed")
        elif not (set(current[key]) <= set(was) if key.endswith(REQUIRES) else current[key] == was):
            lines.append(f"{key}: was {was!r}, and is now {current[key]!r}")
    return lines


def _is_ours(cls):
    return cls.__module__.startswith("beamsmith")


def _value(value):
    """A default or a constant as text that is the same on any machine."""
    if isinstance(value, BaseModel):
        return _value(value.model_dump(exclude_defaults=True))
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_value(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list | tuple | np.ndarray):
        return "[" + ", ".join(map(_value, value)) + "]"
    if isinstance(value, float):
        return f"{value:.12g}"
    if isinstance(value, Path | Enum):
        return value.name
    return getattr(value, "__name__", None) or repr(value)


def _signature(path, function, skip=0):
    parameters = list(inspect.signature(function).parameters.values())[skip:]
    required = []
    for place, each in enumerate(parameters):
        if each.name[0] == "_" and each.default is not each.empty:
            continue
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            yield f"{path}({'*' if each.kind is each.VAR_POSITIONAL else '**'})", "accepted"
            continue
        where = "" if each.kind is each.KEYWORD_ONLY else f", place {place}"
        yield f"{path}({each.name})", each.kind.description + where
        if each.default is each.empty:
            required.append(each.name)
        else:
            yield f"{path}({each.name}) default", _value(each.default)
    yield path + REQUIRES, required


def _nested(annotation):
    yield annotation
    if get_origin(annotation) is not Literal:
        for each in get_args(annotation):
            yield from _nested(each)


def _fields(path, model):
    """The fields of a pydantic model, with their choices and the fields of tables inside them."""
    for name, field in model.model_fields.items():
        yield f"{path}.{name}", "field"
        if not field.is_required():
            default = field.get_default(call_default_factory=True, validated_data={})
            yield f"{path}.{name} default", _value(default)
        for each in _nested(field.annotation):
            if get_origin(each) is Literal:
                yield from ((f"{path}.{name} = {word!r}", "choice") for word in get_args(each))
            elif isinstance(each, type) and issubclass(each, BaseModel):
                yield from _fields(f"{path}.{name}", each)
    yield path + REQUIRES, [name for name, f in model.model_fields.items() if f.is_required()]


@cache
def _assigned(cls):
    """The attributes that the methods of a class set on `self`."""
    names = []
    for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(cls)))):
        match node:
            case ast.Attribute(ast.Name("self"), name, ast.Store()):
                names.append(name)
    return names


def _class(path, cls, importable):
    ours = [each for each in cls.__mro__ if _is_ours(each)]
    for base in cls.__mro__[1:]:
        if base.__name__ in beamsmith.__all__ or base.__module__ in ("builtins", "collections.abc"):
            yield f"{path} is a {base.__name__}", "base"
    if issubclass(cls, BaseModel):
        yield from _fields(path, cls)
    elif importable and not issubclass(cls, Exception):
        yield from _signature(path, cls)
    yield f"{path} subclass{REQUIRES}", sorted(getattr(cls, "__abstractmethods__", ()))
    names = {
        name
        for each in ours
        for name in (*vars(each), *inspect.get_annotations(each), *_assigned(each))
        if (name[0] != "_" or name in _PROTOCOLS) and not name.startswith("model_")
    }
    for name in sorted(names):
        member = inspect.getattr_static(cls, name, None)
        if isinstance(member, classmethod | staticmethod):
            yield f"{path}.{name}", "class method"
            yield from _signature(f"{path}.{name}", getattr(cls, name))
        elif inspect.isfunction(member):
            yield f"{path}.{name}", "method"
            yield from _signature(f"{path}.{name}", member, skip=1)
        else:
            yield f"{path}.{name}", "attribute"
            if isinstance(member, str | int | float):
                yield f"{path}.{name} default", _value(member)


def _python():
    physics = [each.name for each in pkgutil.iter_modules(em.__path__) if each.name[0] != "_"]
    modules = [
        beamsmith,
        beamsmith.testing,
        *(import_module(f"{em.__name__}.{n}") for n in physics),
    ]
    named = {f"{m.__name__}.{name}": getattr(m, name) for m in modules for name in m.__all__}
    # Programs are given objects of these classes, although they cannot import them.
    returned = {
        "analyse_tolerance()": get_type_hints(beamsmith.analyse_tolerance)["return"],
        "Run.history": get_type_hints(beamsmith.Run)["history"],
        "Goal.objectives[0]": type(beamsmith.Goal(minimise="x").objectives[0]),
    }
    for path, value in (named | returned).items():
        if inspect.isclass(value) and _is_ours(value):
            yield path, "class"
            yield from _class(path, value, importable=path in named)
        elif inspect.isfunction(value):
            yield path, "function"
            yield from _signature(path, value)
        else:
            yield path, _value(value) if isinstance(value, float | int | str) else "value"


def _registry():
    home = beamsmith.registry  # a module in release 1.0.0, and a package since
    return getattr(home, "registry", home).Registry.installed()


def _hooks():
    for name, caller in vars(_registry()._manager.hook).items():
        yield f"hook {name}", "first result" if caller.spec.opts["firstresult"] else "all results"
        yield from ((f"hook {name}({each})", "argument") for each in caller.spec.argnames)


def _commands():
    context = click.Context(main)
    commands = {f" {name}": main.get_command(context, name) for name in main.list_commands(context)}
    for name, command in ({"": main} | commands).items():
        path = f"command beamsmith{name}"
        arguments = [each for each in command.params if isinstance(each, click.Argument)]
        required = []
        for each in command.params:
            facts = each.to_info_dict()
            words = [*each.opts, *each.secondary_opts]
            if each in arguments:
                words = [f"argument {arguments.index(each)}"]
            for word in words:
                kind = "flag" if facts.get("is_flag") else f"{each.nargs} value(s)"
                yield f"{path} {word}", kind + ", repeatable" * each.multiple
                yield f"{path} {word} default", _value(facts["default"])
                for choice in facts["type"].get("choices", ()):
                    yield f"{path} {word} = {choice!r}", "choice"
            required += words[:1] * each.required
        yield path + REQUIRES, required


def _study_keys():
    yield from _fields("study", schema.StudyKeys)
    yield from _fields("study [[problem]]", schema.ProblemEntry)
    yield from _fields("study [[optimiser]]", schema.Entry)
    yield from ((f"example {name}", "example") for name in examples())


def _plugins():
    registry = _registry()
    for kind in ("problem", "optimiser", "exporter"):
        for name, cls in registry.classes(kind).items():
            if cls.__module__.startswith(("beamsmith_problems.", "beamsmith_plugins.")):
                yield from _fields(f"{kind} {name}", cls)
                for suffix in getattr(cls, "suffixes", ()):
                    yield f"{kind} {name} writes {suffix}", "suffix"
    for entry in entry_points(group="beamsmith"):
        if entry.module.startswith("beamsmith_problems."):
            for name, value in vars(entry.load()).items():
                if value in registry.classes("problem").values():
                    yield f"{entry.module}.{name}", f"problem {value.name}"


def interface():
    """Every fact that does not depend on the parameters of a problem."""
    parts = (_python(), _hooks(), _commands(), _study_keys(), _plugins())
    return {key: value for part in parts for key, value in part}


def problem_facts(table):
    """The variables, metrics, recipes and projections of a study's [[problem]] table."""
    with chdir(next(iter(examples().values())).parent):  # where the examples' data files are
        task = one_case(read_study({"problem": [table]}), {}, None, {}).task
    problem = task.problem
    facts = {f"variable {each.name}": _variable(each) for each in problem.variables()}
    facts |= {f"optional variable {v.name}": _variable(v) for v in problem.optional_variables()}
    offered = {
        "metric": problem.metrics(),
        "recipe": task.recipes(),
        "projection": task.projections(),
    }
    return facts | {f"{kind} {name}": kind for kind, names in offered.items() for name in names}


def _variable(variable):
    return f"{type(variable).__name__}, size {variable.size}"


def _example_problems():
    for path in examples().values():
        study = tomllib.loads(path.read_text("utf-8"))
        if "plugins" in study:  # its problem is part of the example, and not of the product
            continue
        for table in study["problem"]:
            sweep = table.get("sweep", [{}])
            if isinstance(sweep, dict):
                sweep = [{name: each[end] for name, each in sweep.items()} for end in (0, -1)]
            for case in sweep:
                yield {
                    "use": table["use"],
                    "params": table.get("params", {}) | case,
                    **{
                        key: table[key]
                        for key in ("variables", "minimise", "maximise")
                        if key in table
                    },
                }


def _problem_cases():
    """Each problem with its defaults, and each in the examples that shows a name not yet seen."""
    defaults = [{"use": name} for name in _registry().classes("problem")]
    seen = set()
    for table in (*defaults, *_example_problems()):
        try:
            facts = problem_facts(table)
        except beamsmith.InputError:
            if table not in defaults:
                raise
            continue  # it has no defaults, so the examples stand for it
        if names := {(table["use"], key) for key in facts} - seen:
            seen |= names
            yield {"table": table, "facts": facts}


if __name__ == "__main__":
    record = {"interface": interface(), "problems": list(_problem_cases())}
    output = Path(__file__).with_name(f"{version('beamsmith')}.json")
    with output.open("x", encoding="utf-8") as stream:
        stream.write(json.dumps(record, indent=0, ensure_ascii=False) + "\n")
    print(f"{output}: {len(record['interface'])} facts, {len(record['problems'])} problem cases")
