"""The layout of ``--help``.

Typer's own shows the Python type of each parameter, in a way that changes from release to release.
Here a value is shown only by its `metavar`, so every parameter that takes one must have one.
"""

import inspect
from typing import Any

from typer.core import TyperCommand, TyperGroup

EXAMPLE = "Example: "


class PlainCommand(TyperCommand):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return ["[OPTIONS]", *(str(p.metavar) for p in _parameters(self, ctx, "argument"))]

    def format_help(self, ctx: Any, formatter: Any) -> None:
        # Click 8.5 drops the help that Typer 0.18 gives an argument.
        arguments = [(p.metavar, p.help or "") for p in _parameters(self, ctx, "argument")]
        _write(self, ctx, formatter, "Arguments", arguments)


class PlainGroup(TyperGroup):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        commands = [(name, c.short_help or c.help) for name, c in self.commands.items()]
        _write(self, ctx, formatter, "Commands", commands)


def _parameters(command: Any, ctx: Any, kind: str) -> list[Any]:
    return [p for p in command.get_params(ctx) if p.param_type_name == kind and not p.hidden]


def _write(command: Any, ctx: Any, formatter: Any, heading: str, rows: list[Any]) -> None:
    command.format_usage(ctx, formatter)
    for paragraph in inspect.cleandoc(command.help).split("\n\n"):
        formatter.write_paragraph()
        if paragraph.startswith(EXAMPLE):  # on one line, so that it can be pasted
            formatter.write(f"{EXAMPLE}{paragraph.removeprefix(EXAMPLE).strip('`')}\n")
        else:
            formatter.write_text(paragraph)
    options = [_option_row(option) for option in _parameters(command, ctx, "option")]
    for title, entries in (heading, rows), ("Options", options):
        if entries:
            with formatter.section(title):
                formatter.write_dl(entries)
    if command.epilog:
        formatter.write_paragraph()
        formatter.write_text(command.epilog)


def _option_row(option: Any) -> tuple[str, str]:
    names = ", ".join(sorted(option.opts, key=len))
    if option.is_flag:
        return " / ".join([names, *option.secondary_opts]), option.help
    text = option.help
    if option.required:
        text += " Required."
    elif option.default is not None and option.show_default:
        text += f" [default: {getattr(option.default, 'value', option.default)}]"
    return f"{names} {option.metavar}", text
