"""Light that is made without photonsync, and receivers told the truth. Time is in slots."""

from dataclasses import dataclass

import numba
import numpy as np

from harness import S

MARGIN = 300


@dataclass
class Sent:
    """Frames back to back amid random slots. `places` are the slots of the payloads' `bits`."""

    rng: np.random.Generator
    bits: np.ndarray
    slots: np.ndarray
    edges: np.ndarray
    starts: np.ndarray
    places: np.ndarray

    def light(
        self,
        signal: float,
        background: float | np.ndarray,
        delay: float = 0,
        duty: float = 1,
        spread: float = 0,
    ) -> np.ndarray:
        """One detector's photon times, in order."""
        pulses = self._photons(signal * self.slots, duty) + delay
        pulses += spread * self.rng.standard_exponential(pulses.size)
        return np.sort(np.r_[pulses, self._photons(background, 1)])

    def _photons(self, means: float | np.ndarray, duty: float) -> np.ndarray:
        slot = np.repeat(np.arange(self.slots.size), self.rng.poisson(means, self.slots.size))
        return self.edges[slot] + np.diff(self.edges)[slot] * duty * self.rng.random(slot.size)

    def errors(self, llr: np.ndarray) -> int:
        """The payloads' errors, from the soft bit of every slot."""
        return int(np.sum((llr[self.places] < 0) != self.bits))


def send(frames: int, payload: int, seed: int, ppm: float = 40) -> Sent:
    rng = np.random.default_rng(seed)
    bits = rng.integers(0, 2, (frames, payload))
    body = np.hstack([np.tile(S, (frames, 1)), bits])
    slots = np.r_[rng.integers(0, 2, MARGIN), body.ravel(), rng.integers(0, 2, MARGIN)]
    first = MARGIN + body.shape[1] * np.arange(frames)
    edges = 10 + rng.random() + np.arange(slots.size + 1) * (1 + ppm * 1e-6)
    return Sent(rng, bits, slots, edges, edges[first], first[:, None] + len(S) + np.arange(payload))


def gated(times: np.ndarray, edges: np.ndarray, duty: float = 1) -> np.ndarray:
    """The photons in each slot's pulse."""
    ends = edges[:-1] + duty * np.diff(edges)
    return np.searchsorted(times, ends) - np.searchsorted(times, edges[:-1])


def counting_llr(
    times: np.ndarray,
    edges: np.ndarray,
    signal: float,
    background: float | np.ndarray,
    duty: float = 1,
) -> np.ndarray:
    return signal - gated(times, edges, duty) * np.log1p(signal / (background * duty))


def equalized_llr(
    times: np.ndarray, edges: np.ndarray, signal: float, background: float, spread: float
) -> np.ndarray:
    """BCJR on every photon's own time, under an exponential path delay."""
    slot = np.searchsorted(edges, times, "right") - 1
    inside = (slot >= 0) & (slot < len(edges) - 1)
    slot = slot[inside]
    phase = (times[inside] - edges[slot]) / np.diff(edges)[slot]
    return _bcjr(slot, phase, len(edges) - 1, signal, background, spread, 4)


@numba.njit
def _bcjr(
    slot: np.ndarray,
    phase: np.ndarray,
    count: int,
    signal: float,
    background: float,
    spread: float,
    memory: int,
) -> np.ndarray:
    branches, states = 2 << memory, 1 << memory
    metric = np.zeros((count, branches))
    pulse, fall = np.empty(memory + 1), np.exp(-1 / spread)
    for i in range(len(slot)):
        pulse[0] = 1 - np.exp(-phase[i] / spread)
        for j in range(1, memory + 1):
            pulse[j] = (1 - fall) * np.exp(-(phase[i] + j - 1) / spread)
        older = 0.5 * np.exp(-(phase[i] + memory) / spread)
        for b in range(branches):
            level = older
            for j in range(memory + 1):
                level += pulse[j] * ((b >> j) & 1)
            metric[slot[i], b] += np.log(background + signal * level)
    for j in range(memory + 1):
        area = 1 - spread * (1 - fall) if j == 0 else spread * (1 - fall) ** 2 * fall ** (j - 1)
        for b in range(branches):
            metric[:, b] -= signal * area * ((b >> j) & 1)
    forward = np.zeros((count + 1, states))
    forward[0] = 1
    for k in range(count):
        metric[k] = np.exp(metric[k] - metric[k].max())
        for b in range(branches):
            forward[k + 1, b % states] += forward[k, b >> 1] * metric[k, b]
        forward[k + 1] /= forward[k + 1].sum()
    backward, llr = np.ones(states), np.empty(count)
    for k in range(count - 1, -1, -1):
        chance, earlier = np.full(2, 1e-300), np.zeros(states)
        for b in range(branches):
            weight = metric[k, b] * backward[b % states]
            earlier[b >> 1] += weight
            chance[b & 1] += forward[k, b >> 1] * weight
        backward, llr[k] = earlier / earlier.sum(), np.log(chance[0] / chance[1])
    return llr
