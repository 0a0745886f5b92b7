"""The slots in use on each fibre, as the bits of Python integers."""

from anyroute.instances.rsa.options import Fibres, lowest_start


class Spectrum:
    """Slots count from 0 here. This needs no compilation, so it gives the first solutions."""

    def __init__(self, resources: int) -> None:
        self._taken = [0] * resources

    def taken(self, path: Fibres) -> int:
        """The bits of the slots that are in use on any link of the path."""
        bits = path.occupied
        for resource in path.resources:
            bits |= self._taken[resource]
        return bits

    def on(self, resource: int) -> int:
        """The bits of the slots that lightpaths take on one fibre."""
        return self._taken[resource]

    def first_fit(self, path: Fibres, width: int) -> int | None:
        """The lowest start of ``width`` slots that are free on the whole path, within its limit."""
        start = lowest_start(self.taken(path), width)
        return start if start + width <= path.limit else None

    def take(self, path: Fibres, start: int, width: int) -> None:
        block = ((1 << width) - 1) << start
        for resource in path.resources:
            self._taken[resource] |= block

    def release(self, path: Fibres, start: int, width: int) -> None:
        block = ((1 << width) - 1) << start
        for resource in path.resources:
            self._taken[resource] &= ~block
