"""A local search that turns split flows into a routing by all the rules."""
