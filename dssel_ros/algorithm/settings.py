"""The scenario's `algorithm` section, and the one home of its defaults."""

import hashlib
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Settings:
    rounds: int = 50
    gradient: str = "auto"
    samples: int = 1000
    consensus_hops: int | str = 1
    refine: bool = True
    share_sites: bool = False
    seed: int = 0
    switch_margin: float = 0.01

    def hops(self, diameter: int) -> int:
        """MAX merges per round."""
        return max(diameter, 1) if isinstance(self.consensus_hops, str) else self.consensus_hops

    def generator(self, robot: str) -> np.random.Generator:
        """A robot's own random stream, the same in every process and every plan."""
        digest = hashlib.sha256(f"{self.seed}/{robot}".encode()).digest()
        return np.random.default_rng(int.from_bytes(digest, "big"))
