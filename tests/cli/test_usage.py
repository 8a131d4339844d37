"""Bad usage has its own exit status. Some pairs of Typer and Click let a missing argument pass."""

import pytest
from commands import refusal, run

from submin.cli import COMMANDS


@pytest.mark.parametrize("command", sorted(set(COMMANDS) - {"demo"}))
def test_a_missing_argument_is_bad_usage(command):
    assert "Missing argument" in refusal(command, status=2)
    assert run(command, "--help").exit_code == 0


@pytest.mark.parametrize("command", ["segment", "denoise", "volume"])
def test_a_missing_option_is_bad_usage(command):
    assert "Missing option" in refusal(command, "file", status=2)
