# The C++ extension. It is private, and its bindings check their own arguments' types.
from typing import Any

def __getattr__(name: str) -> Any: ...
