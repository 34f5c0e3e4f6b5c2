"""The paper's test process and its three faults (Section 3)."""

from dataclasses import dataclass

import numpy as np

from spclib.core.stage import Array
from spclib.processes import BasisProfiles, Shift


@dataclass(frozen=True)
class FourierProfiles(BasisProfiles):
    """Four waves with random heights. Those of channels i and j have the correlation `correlation` ** |i - j|."""

    correlation: float = 0.8
    channels: int = 4
    u, amplitude = (np.arange(50) + 0.5) / 50, 2

    def mean(self) -> Array:
        u = self.u
        return np.array([u + 2 * u**2 + np.sin(4 * np.pi * u), 2 * u + 3 * np.exp(-u), 0 * u, 0 * u])[: self.channels]

    def basis(self) -> Array:
        return self.amplitude * np.array([wave(f * np.pi * self.u) for f in (4, 8) for wave in (np.sin, np.cos)])

    def covariances(self) -> Array:
        j = np.arange(self.channels)
        return np.array([k * self.correlation ** abs(j[:, None] - j) for k in (1, 2, 3, 4)])


@dataclass(frozen=True)
class Scenario(Shift):
    """Adds a fixed curve, times `gamma`, to each of the first two channels."""

    process: FourierProfiles
    number: int
    gamma: float

    def curves(self) -> Array:
        u = self.process.u
        sin, cos, middle = np.sin(4 * np.pi * u), np.cos(4 * np.pi * u), (u >= 0.25) & (u <= 0.75)
        shapes = {1: [3 * u + u**2, u + 3 * u**2], 2: [sin * middle, cos * middle], 3: [np.exp(-u), sin]}
        return self.gamma * np.array([*shapes[self.number], 0 * u, 0 * u])[: self.process.channels]

    def mean(self, t: Array) -> Array:
        return np.array([self.curves()] * len(t))
