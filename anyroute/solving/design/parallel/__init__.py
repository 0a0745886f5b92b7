"""One branch and cut on several processes or machines."""
