"""Runs the command line in this process."""

import json

from typer.testing import CliRunner

from submin.cli import app


def run(*arguments):
    return CliRunner().invoke(
        app, [str(argument) for argument in arguments], catch_exceptions=False
    )


def answer(*arguments):
    result = run(*arguments, "--json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def refusal(*arguments, status=1):
    result = run(*arguments)
    assert (result.exit_code, result.stdout) == (status, "")
    return result.stderr
