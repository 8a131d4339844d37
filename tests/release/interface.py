"""Describes signatures, classes and commands as plain data, and compares two descriptions."""

import dataclasses
import inspect
from enum import Enum, EnumType
from typing import get_args, get_type_hints

import typer


def parameters(function):
    """Each as "name kind" or "name kind default". Annotations are no part of the promise."""
    return [
        f"{p.name} {p.kind.name.lower()}" + ("" if p.default is p.empty else f" {p.default!r}")
        for p in inspect.signature(function).parameters.values()
    ]


def broken_parameters(old, new):
    """What would break a call. New parameters may come last or by keyword, if they are optional."""
    if [p for p in new if p in old] != old:
        return [f"{old} became {new}"]
    positional = [p for p in old if "positional" in p.split()[1]]
    added = [p.split() for p in new if p not in old]
    faults = [f"{p[0]} is new and required" for p in added if len(p) < 3 and "var_" not in p[1]]
    if new[: len(positional)] != positional:
        faults.append(f"{positional} no longer come first")
    return faults


def members(cls, names):
    """A method's parameters, or "attribute" for a field or a property."""
    fields = (
        {field.name for field in dataclasses.fields(cls)}
        if dataclasses.is_dataclass(cls)
        else set()
    )
    found = {}
    for name in names:
        if name in fields:
            found[name] = "attribute"
        elif hasattr(cls, name):
            member = getattr(cls, name)
            if not inspect.isfunction(member) and not inspect.ismethod(member):
                found[name] = "attribute"
            else:
                found[name] = parameters(member)
    return found


def commands(app):
    """For each command, and for "" before any, its arguments in order and its options by flag."""
    group = typer.main.get_command(app)
    return {name: _command(command) for name, command in {"": group, **group.commands}.items()}


def _command(command):
    hints = get_type_hints(inspect.unwrap(command.callback))
    arguments = [p for p in command.params if p.param_type_name == "argument"]
    options = [p for p in command.params if p.param_type_name == "option"]
    return {
        "arguments": [{"name": p.name, **_taken(p, hints[p.name])} for p in arguments],
        "options": {
            p.opts[0]: {"spellings": p.opts, "negations": p.secondary_opts, "flag": p.is_flag}
            | _taken(p, hints[p.name])
            for p in options
        },
    }


def _taken(p, hint):
    enums = [kind for kind in (hint, *get_args(hint)) if isinstance(kind, EnumType)]
    default = p.default.value if isinstance(p.default, Enum) else p.default
    return {
        "required": p.required,
        "default": None if p.required or default is None else str(default),
        "count": p.nargs,
        "repeats": p.multiple,
        "choices": [choice.value for kind in enums for choice in kind],
    }


def broken_command(old, new):
    """What would break a command line. Spellings, choices and optional things may be added."""
    by_flag = {flag: option for option in new["options"].values() for flag in option["spellings"]}
    faults = [f"{flag} is gone" for flag in old["options"] if flag not in by_flag]
    faults += [f"{p['name']} is gone" for p in old["arguments"][len(new["arguments"]) :]]
    pairs = [(p["name"], p, q) for p, q in zip(old["arguments"], new["arguments"], strict=False)]
    pairs += [(flag, p, by_flag[flag]) for flag, p in old["options"].items() if flag in by_flag]
    for name, before, after in pairs:
        for key, value in before.items():
            if isinstance(value, list) and value:
                kept = set(value) <= set(after[key])
            else:
                kept = value == after[key] or key == "negations"
            if not kept:
                faults.append(f"{name}: {key} was {value}, and is {after[key]}")
    known = [after for _, _, after in pairs]
    added = [p for p in [*new["arguments"], *new["options"].values()] if p not in known]
    return faults + [f"{p} is new and required" for p in added if p["required"]]
