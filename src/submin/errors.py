"""Everything that submin raises on purpose."""


class SubminError(Exception):
    """The base of all of submin's errors."""


class InputError(SubminError, ValueError):
    """An argument has a value that makes no sense."""


class FileFormatError(InputError):
    """A file does not hold what its format requires."""


class InputTypeError(SubminError, TypeError):
    """An argument is the wrong kind of thing."""


class RangeError(SubminError, OverflowError, ValueError):
    """A size or a number is past what submin can handle exactly."""


class NotSubmodularError(InputError):
    """A term has sets A and B with f(A) + f(B) < f(A ∪ B) + f(A ∩ B)."""


class InfeasibleError(InputError):
    """No set, or no cut, has a finite value."""


class NotPlanarError(InputError):
    """The planar engine was given a network that is not planar, its terminals included."""


class CertificateError(SubminError, ValueError):
    """A certificate does not prove what its result claims."""


class BusyError(SubminError, RuntimeError):
    """A `Solver` was called while it was in use."""


class OutOfTime(Exception):
    """Carries a time limit from the inner loops to the solver, which never lets it out."""
