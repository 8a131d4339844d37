"""A coverage-guided fuzzer for every parser: `make fuzz`.

A reader may return, or raise a `SubminError`. Anything else is a finding: another exception, a
warning, a word on standard error, a crash, a hang, or a need for more than 2 GiB.
"""
