"""A branch and cut that knows nothing of networks. A problem brings the plug-ins of `plugins`.

`node_loop` processes one node, `tree` holds the open ones, and `scheduler` divides the time among
trees and heuristics. `dense_lp` is a relaxation for a few hundred variables and many cuts.
"""
