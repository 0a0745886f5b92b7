"""Whether given capacities carry the traffic: how if they do, and under which lengths if not.

Every routing rule enters through `columns.py`, which finds the cheapest route to serve a demand.
"""
