"""Write the API reference from each public module's `__all__` and each command's help."""

import inspect
import pkgutil
import re
from collections.abc import Iterator
from importlib import import_module
from types import ModuleType

from typer.main import get_command
from typer.testing import CliRunner

from kfteach.cli import app

_OPERATOR = re.compile(r"__(r?(add|sub|mul|matmul|or)|getitem|call)__")


def public_modules(package: str = "kfteach") -> Iterator[ModuleType]:
    """Every module below `package` with no underscore before its name, bar the command line."""
    for found in pkgutil.iter_modules(import_module(package).__path__):
        if not found.name.startswith("_") and found.name != "cli":
            yield import_module(f"{package}.{found.name}")
            if found.ispkg:
                yield from public_modules(f"{package}.{found.name}")


def modules_reference() -> str:
    """MyST with a section for each module. A name that two modules export appears once."""
    sections, seen = [], set()
    for module in public_modules():
        constants, entries = [], []
        for name in getattr(module, "__all__", []):
            member = getattr(module, name)
            if inspect.isclass(member) or inspect.isroutine(inspect.unwrap(member)):
                if member not in seen:
                    entries.append(_entry(name, member))
                seen.add(member)
            elif not inspect.ismodule(member):
                constants.append(name)
        head = f".. automodule:: {module.__name__}\n"
        if constants:
            head += f"   :members: {', '.join(constants)}\n   :undoc-members:\n   :no-value:\n"
        if constants or entries:
            body = "\n".join([head, *entries])
            sections.append(f"## {module.__name__}\n\n```{{eval-rst}}\n{body}```\n")
    return "\n".join(sections)


def _entry(name: str, member: object) -> str:
    if not inspect.isclass(member):
        return f".. autofunction:: {name}\n"
    operators = ", ".join(method for method in vars(member) if _OPERATOR.fullmatch(method))
    special = f"   :special-members: {operators}\n" if operators else ""
    return f".. autoclass:: {name}\n   :members:\n{special}"


def commands_reference() -> str:
    """MyST with the help of each command."""
    sections = []
    for name in getattr(get_command(app), "commands", {}):
        shown = CliRunner().invoke(app, [name, "--help"], terminal_width=80)
        sections.append(f"### kfteach {name}\n\n```text\n{shown.output}```\n")
    return "\n".join(sections)
