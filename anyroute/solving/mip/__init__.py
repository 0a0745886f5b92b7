"""Branch and bound: `search` is the tree that every problem uses.

The other modules search boxes of a few hundred variables, with rows that are found along the way.
highspy takes no rows inside its tree, and a model in capacities alone cannot do without them.
"""
