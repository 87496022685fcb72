"""What the installed photonsync offers to programs: its names, signatures, commands and options."""

import dataclasses
import inspect

import typer

import photonsync as ps
from photonsync._cli import menu

_PROTOCOLS = ("__len__", "__iter__", "__getitem__", "__array__")
_PLAIN = (bool, int, float, str)
# The other classes are results, whose fields are read by name and may come in any order.
_BUILT_BY_USERS = (
    ps.Preamble,
    ps.Link,
    ps.ImpulseResponse,
    ps.Photodetector,
    ps.Capture,
    ps.Piece,
    ps.Detector,
)
REQUIRED, COMPUTED = "<required>", "<computed>"


def parameters(function):
    """Positional and keyword parameters, each with its default."""
    found = {"positional": {}, "keyword": {}}
    for each in inspect.signature(function).parameters.values():
        if each.kind is each.VAR_KEYWORD:
            found["keyword"]["**"] = COMPUTED
        elif each.kind is each.VAR_POSITIONAL:
            found["positional"]["*"] = COMPUTED
        else:
            kind = "keyword" if each.kind is each.KEYWORD_ONLY else "positional"
            default = each.default if isinstance(each.default, _PLAIN) else COMPUTED
            found[kind][each.name] = REQUIRED if each.default is each.empty else default
    return found


def _ours(value):
    return getattr(value, "__module__", "").startswith("photonsync")


def _members(cls):
    fields = (
        [each.name for each in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    )
    own = [name for base in cls.__mro__ if _ours(base) for name in vars(base)]
    return [name for name in fields + own if not name.startswith("_") or name in _PROTOCOLS]


def _describe(path, value):
    if inspect.ismodule(value):
        defined = [n for n, each in vars(value).items() if _ours(each) and not n.startswith("_")]
        for name in getattr(value, "__all__", defined):
            yield from _describe(f"{path}.{name}", getattr(value, name))
    elif inspect.isclass(value):
        yield path, parameters(value) if value in _BUILT_BY_USERS else None
        for name in _members(value):
            member = getattr(value, name, None)
            is_method = inspect.isfunction(member) or inspect.ismethod(member)
            yield f"{path}.{name}", parameters(member) if is_method else None
    else:
        yield path, parameters(value) if callable(value) else None


def python_names():
    """Each name that docs/api.md shows, with its parameters if users call it."""
    return dict(_describe("ps", ps))


def commands():
    """Each command's arguments in order, and each spelling of its options."""
    group = typer.main.get_command(menu.build(list(menu.COMMANDS)))
    found = {}
    for name, command in {"photonsync": group, **group.commands}.items():
        arguments, options = [], {}
        for each in command.params:
            need = "required" if each.required else "optional"
            if each.param_type_name == "argument":
                arguments.append(need)
            else:
                takes = "flag" if each.is_flag else f"{need} value"
                options.update(dict.fromkeys([*each.opts, *each.secondary_opts], takes))
        found[name] = {"arguments": arguments, "options": options}
    return found
