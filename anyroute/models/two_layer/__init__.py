"""Two-layer formulations: the paper's, and the master problem of the exact method."""
