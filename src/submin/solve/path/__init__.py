"""The routes to a whole path.

`routes` picks one: `recursion` unless there is another engine, a large oracle or a curve of many
kinks, and otherwise `splitting`, after `sandwich` if that method is asked for.
"""
