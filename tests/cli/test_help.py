"""Help names every option, shows no Python types, and has one example that parses."""

import inspect
import re
import shlex
import subprocess
import sys

import pytest
import typer
from commands import run

from submin.cli import COMMANDS, SUMMARIES, app, failures

GROUP = typer.main.get_command(app)
NOISE = re.compile(r"<\w|\b(None|True|False|BOOLEAN|INTEGER|FLOAT|PATH|RANGE)\b|x>=|[{}]")


def help_of(command):
    result = run(*command.split(), "--help")
    assert result.exit_code == 0
    return result.stdout


@pytest.mark.parametrize("command", ["", *SUMMARIES])
def test_help_has_every_parameter_and_no_types(command):
    text = help_of(command)
    assert NOISE.findall(text) == []
    for parameter in GROUP.commands.get(command, GROUP).params:
        is_option = parameter.param_type_name == "option"
        names = [*parameter.opts, *parameter.secondary_opts] if is_option else [parameter.metavar]
        assert set(names) <= set(text.replace(", ", " ").split())
        assert "".join((parameter.help or "").split()) in "".join(text.split())


@pytest.mark.parametrize("command", ["", *SUMMARIES])
def test_help_has_one_example_and_it_parses(command):
    [example] = re.findall(r"Example.*", help_of(command))
    _, program, name, *arguments = shlex.split(example)
    assert (program, name) == ("submin", command or name)
    assert "submin" not in arguments
    GROUP.commands[name].make_context(name, arguments)


def test_help_gives_choices_defaults_and_what_is_required():
    text = " ".join((help_of("pits") + help_of("corpus")).split())
    assert "pits [OPTIONS] VALUES [PREC]" in text
    assert "--by charge|revenue" in text
    assert "spans. [default: 8]" in text
    assert "--vocabulary N The most distinct words. Required." in text


@pytest.mark.parametrize("command", SUMMARIES)
def test_a_summary_is_the_first_sentence_of_the_docstring(command):
    text = " ".join(inspect.getdoc(COMMANDS[command]).split())
    assert SUMMARIES[command] == re.split(r"(?<=\.) ", text)[0]
    assert f"{command} {SUMMARIES[command]}" in " ".join(help_of("").split())


def test_no_arguments_list_the_commands():
    assert "Commands:" in run().output


def test_the_list_of_commands_imports_neither_numpy_nor_the_library():
    arguments = [sys.executable, "-X", "importtime", "-m", "submin", "--help"]
    done = subprocess.run(arguments, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "demo" in done.stdout
    assert not imported & {"numpy", "scipy", *failures.EXTRAS}
    assert "submin.cli" in imported
    assert not imported & {"submin.library", "submin._core", "submin.terms", "submin.flow"}
