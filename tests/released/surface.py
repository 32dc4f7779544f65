"""Describe the public surface as JSON, and tell where a later description breaks an earlier one.

A description maps a name, such as "Graph.distance" or "reachdb path --hops", to facts about it.
"""

import inspect
import math

import click

import reachdb
from reachdb.cli import reachdb as commands

_SPECIAL = "enter exit len iter contains getitem and or sub xor rand ror rsub rxor le lt ge gt hash"
PROTOCOLS = {"_repr_mimebundle_", *(f"__{name}__" for name in _SPECIAL.split())}
MADE_BY_USERS = ("CycleError", "NegativeCycleError", "DivergenceError")  # other constructors are internal
REQUIRED = "required"


def describe(folder):
    return dict(sorted({**_python(folder), **_commands()}.items()))


def _python(folder):
    found = {}
    for name in reachdb.__all__:
        value = getattr(reachdb, name)
        if inspect.isclass(value):
            bases = [base.__name__ for base in value.__mro__[1:] if _is_public(base)]
            found[name] = {"bases": sorted(bases)}
        if name in MADE_BY_USERS or not inspect.isclass(value):
            found.setdefault(name, {})["parameters"] = _parameters(value)
    with reachdb.connect(folder / "surface.duckdb") as graph:
        report = graph.load([("a", "b")])
        path = next(iter(graph.look_through_paths("a")))
        with graph.serve() as server:
            instances = {
                "Graph": graph,
                "NodeSet": graph.descendants("a"),
                "Drawing": graph.draw(),
                "LoadReport": report,
                "LookThroughPath": path,
                "LookThroughPath.steps[]": path.steps[0],
                "Graph.serve()": server,
                "CycleError": reachdb.CycleError(""),
                "DivergenceError": reachdb.DivergenceError(""),
            }
            for owner, instance in instances.items():
                found |= _members(owner, instance)
        found |= {f"Graph.stats()[{key}]": {"type": type(n).__name__} for key, n in graph.stats().items()}
    return found


def _is_public(base):
    return base.__module__ in ("builtins", "collections.abc") or base.__name__ in reachdb.__all__


def _members(owner, instance):
    found = {}
    for name in dir(instance):
        if name in PROTOCOLS and getattr(type(instance), name) not in (None, getattr(object, name, None)):
            found[f"{owner}.{name}"] = {}
        elif not name.startswith("_") and not inspect.isbuiltin(value := getattr(instance, name)):
            facts = {"callable": True, "parameters": _parameters(value)} if callable(value) else {}
            found[f"{owner}.{name}"] = {"callable": False} | facts
    return found


def _parameters(function):
    return [
        [one.name, one.kind.name, REQUIRED if one.default is one.empty else repr(one.default)]
        for one in inspect.signature(function).parameters.values()
    ]


def _commands():
    found, top = {}, click.Context(commands, **commands.context_settings)
    contexts = {"reachdb": top} | {
        f"reachdb {name}": click.Context(commands.get_command(top, name), top)
        for name in commands.list_commands(top)
    }
    for title, context in contexts.items():
        parameters = context.command.get_params(context)
        arguments = [one for one in parameters if isinstance(one, click.Argument)]
        names = {f"argument {place}": one for place, one in enumerate(arguments, 1)}
        names |= {flag: one for one in parameters for flag in one.opts + one.secondary_opts if flag[0] == "-"}
        found[title] = {"demands": sorted(name for name, one in names.items() if one.required)}
        found |= {f"{title} {name}": _flag(one, name) for name, one in names.items()}
    return found


def _flag(parameter, name):
    info = parameter.to_info_dict()
    kind, default = info["type"], info["default"]
    if isinstance(default, list | tuple) and len(default) <= 1:  # a flag may become repeatable
        default = next(iter(default), None)
    if info.get("is_flag") and not parameter.secondary_opts:
        default = default or None
    return {
        "type": kind["param_type"].removesuffix("Range"),
        "default": default,
        "values": 0 if info.get("is_flag") else info["nargs"],
        "negates": name in parameter.secondary_opts,
        "repeats": info["multiple"],
        "dash": kind.get("allow_dash", False),
        "choices": list(kind.get("choices", ())),
        "range": [kind.get("min"), kind.get("max")],
    }


def breaks(released, now):
    """A sentence for each fact of `released` that `now` does not keep. Additions are no break."""
    found = []
    for name, facts in released.items():
        if name not in now:
            found.append(f"{name} is gone")
            continue
        for fact, old in facts.items():
            new = now[name].get(fact)
            if new != old and (new is None or not _WIDENS.get(fact, lambda *_: False)(old, new)):
                found.append(f"{name}: {fact} was {old}, is {new}")
    return found


def _takes_the_same_calls(old, new):
    """What is added must be optional and keyword-only. `**options` may be spelt out: `calls.py` pins those."""

    def of_kind(parameters, *kinds):
        return [one[:1] + one[2:] for one in parameters if one[1] in kinds]

    def positional(parameters):
        return [one for one in parameters if "POSITIONAL" in one[1]]

    before, after = of_kind(old, "KEYWORD_ONLY"), of_kind(new, "KEYWORD_ONLY")
    return (
        positional(old) == positional(new)
        and all(one in after for one in before)
        and all(one in before or one[1] != REQUIRED for one in after)
    )


def _covers(old, new):
    def ends(low, high):
        return -math.inf if low is None else low, math.inf if high is None else high

    (low, high), (new_low, new_high) = ends(*old), ends(*new)
    return new_low <= low and high <= new_high


_WIDENS = {
    "parameters": _takes_the_same_calls,
    "bases": lambda old, new: set(old) <= set(new),
    "demands": lambda old, new: set(new) <= set(old),
    "choices": lambda old, new: bool(old) and set(old) <= set(new),
    "range": _covers,
    "values": lambda old, new: (old, new) == (1, -1),  # an argument that now takes several
    "repeats": lambda old, new: new,
    "dash": lambda old, new: new,
}
