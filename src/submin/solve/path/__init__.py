"""The whole parametric path.

`parametric` holds the public calls and picks the route: `graph` if every term is a cut function
and the penalty is linear, and otherwise `splitting`, after `sandwich` if that method is asked for.
"""

from .parametric import minimize_parametric, prox

__all__ = ["minimize_parametric", "prox"]
