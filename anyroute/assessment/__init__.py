"""Questions about networks and plans that buy nothing: `assess` and `diff`."""
