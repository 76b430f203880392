"""Print docs/commands.md from the commands themselves. `make docs` runs this."""

import inspect
from collections.abc import Iterator

import click

import sartools
from sartools.cli.console import CONSOLE_OPTIONS
from sartools.cli.main import cli

Entry = tuple[str, click.Command, click.Context]


def commands(group: click.Group, parent: click.Context) -> Iterator[Entry]:
    for name, command in sorted(group.commands.items()):
        context = click.Context(command, parent, name)
        if isinstance(command, click.Group):
            yield from commands(command, context)
        else:
            yield context.command_path.removeprefix("sartools "), command, context


def table(options: list[click.Parameter], context: click.Context) -> str:
    records = filter(None, (option.get_help_record(context) for option in options))
    rows = [f"| `{usage}` | {text} |" for usage, text in (map(cell, record) for record in records)]
    return "\n".join(["| Option | Meaning |", "| --- | --- |", *rows]) if rows else ""


def cell(text: str) -> str:
    return " ".join(text.split()).replace("|", "\\|").replace("<", "\\<")


def python_call(name: str) -> str:
    function = getattr(sartools, name.replace(" ", "_"), None)
    if function is None:
        return ""
    signature = inspect.signature(function)
    bare = [parameter.replace(annotation=parameter.empty) for parameter in signature.parameters.values()]
    call = signature.replace(parameters=bare, return_annotation=signature.empty)
    result = getattr(signature.return_annotation, "__name__", signature.return_annotation)
    return f"In Python: `sartools.{function.__name__}{call}`, which gives `{result}`."


def section(name: str, command: click.Command, context: click.Context) -> list[str]:
    options = [p for p in command.params if isinstance(p, click.Option) and p.name not in CONSOLE_OPTIONS]
    text, inherited = inspect.cleandoc(command.help or "").replace("\b\n", ""), ""
    if name == "batch":
        options = [option for option in options if option not in cli.commands["geocode"].params]
        inherited = "It also takes the options of [geocode](#geocode)."
    usage = " ".join([context.command_path, *command.collect_usage_pieces(context)])
    return [f"## {name}", f"```\n{usage}\n```", text, table(options, context), inherited, python_call(name)]


def reference() -> str:
    entries = list(commands(cli, click.Context(cli, info_name="sartools")))
    _, first, context = entries[0]
    index = [f"| [{n}](#{n.replace(' ', '-')}) | {cell(c.get_short_help_str(200))} |" for n, c, _ in entries]
    blocks = [
        "# Commands",
        "`make docs` writes this page from the commands. [Python](python.md) describes the functions' results.",
        "\n".join(["| Command | Does |", "| --- | --- |", *index]),
        "Every command takes these options; see [Pipelines](pipelines.md).",
        table([option for option in first.params if option.name in CONSOLE_OPTIONS], context),
        *(block for entry in entries for block in section(*entry)),
    ]
    return "\n\n".join(filter(None, blocks))


if __name__ == "__main__":
    print(reference())
