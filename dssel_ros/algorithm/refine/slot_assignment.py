"""Which robot takes which site, when a chain of hand-overs may be needed to make room."""

import numpy as np

from dssel_ros.arrays import Indices, Mask


class SlotAssignment:
    """The robot that owns each slot of a walk.

    A slot is one unit of some robot's budget. Hand-overs change whose unit that is.
    """

    def __init__(self, able: Mask, owners: Indices) -> None:
        """`able` says which robots (rows) can take which choices; every robot can take none."""
        self.owners = owners.copy()
        self._able, self._able_as_numbers = able, able.astype(np.float32)
        self._anybody = bool(able.all())

    def allowed(self, held: Indices) -> Mask:
        """For each slot, the choices that some robot could take if the slot were given up."""
        if self._anybody:
            return np.ones((len(held), self._able.shape[1]), dtype=bool)
        able = self._able_as_numbers.take(self.owners, axis=0)
        # frees[j, i]: giving up slot j can free the owner of slot i.
        frees, count = able.take(held, axis=1), -1
        while count < (count := int(np.count_nonzero(frees))):
            frees = np.sign(frees.dot(frees))
        return np.asarray(frees.dot(able) > 0)

    def put(self, held: Indices, slot: int, choice: int) -> None:
        """Makes the fewest hand-overs after which the slot's owner can take the choice."""
        able, owners = self._able, self.owners
        chains = [[slot]]
        reached = {slot}
        for chain in chains:
            freed = owners[chain[-1]]
            if able[freed, choice]:
                owners[chain] = owners[[chain[-1], *chain[:-1]]]
                return
            for other in np.flatnonzero(able[freed, held]).tolist():
                if other not in reached:
                    reached.add(other)
                    chains.append([*chain, other])
        raise ValueError("no robot can take that choice")
