"""``python -m submin`` is the ``submin`` command."""

from submin.cli import main

main()
