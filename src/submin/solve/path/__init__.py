"""The routes to a whole path.

`routes` picks one: `graph` if every term is a cut function and the penalty is linear, and otherwise
`splitting`, after `sandwich` if that method is asked for.
"""
