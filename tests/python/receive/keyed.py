"""Frames back to back on any link, drawn by NumPy, and checks of the bits read from them."""

import warnings

import numpy as np
import pytest

import photonsync as ps
from known import S
from photonsync.reference import demodulation
from receive.light import RATE
from receive.payloads import error_chances

MARGIN = 300


class Keyed:
    """`bits` are the payloads, and `edges` the true boundaries of all the `slots`."""

    def __init__(self, frames, payload, *, ppm=40, drift=0, ones=None, seed=0):
        self.rng = np.random.default_rng(seed)
        self.bits = self.rng.integers(0, 2, (frames, payload))
        self.bits[:, ones or payload :] = 0
        body = np.hstack([np.tile(S, (frames, 1)), self.bits])
        before, after = self.rng.integers(0, 2, (2, MARGIN))
        self.slots = np.r_[before, body.ravel(), after]
        self.first = MARGIN + body.shape[1] * np.arange(frames)
        self.places = self.first[:, None] + len(S) + np.arange(payload)
        lengths = 1 + ppm * 1e-6 + drift * np.arange(self.slots.size)
        self.edges = 10 + self.rng.random() + np.r_[0, np.cumsum(lengths)]

    @property
    def starts(self):
        return self.edges[self.first]

    def photons(self, means, duty=1.0):
        slot = np.repeat(np.arange(self.slots.size), self.rng.poisson(means, self.slots.size))
        return self.edges[slot] + np.diff(self.edges)[slot] * duty * self.rng.random(slot.size)

    def light(self, signal, background, delay=0.0, *, duty=1.0, spread=0.0):
        pulses = self.photons(signal * self.slots, duty) + delay
        pulses += spread * self.rng.standard_exponential(pulses.size)
        times = np.sort(np.r_[pulses, self.photons(background)])
        return demodulation.Channel(times, signal, background, delay)

    def least_errors(self, *channels, **pulse):
        """The errors of the receiver that is told the clock and the link."""
        llr = demodulation.soft_bits(channels, self.edges, **pulse)
        return np.sum((llr[self.places] < 0) != self.bits)

    def counts(self, times):
        return np.diff(np.searchsorted(times, self.edges))

    def threshold_errors(self, times):
        """The errors of the best threshold on a perfect clock."""
        counts = self.counts(times)[self.places]
        return min(np.sum((counts > level) != self.bits) for level in range(counts.max() + 1))

    def read(self, capture, link=None, **settings):
        """Every frame, each at its own place."""
        payload = self.bits.shape[1]
        found = ps.detect(capture, S, link, symbol_rate=RATE, payload=payload, **settings)
        np.testing.assert_allclose(found.starts, self.starts, rtol=0, atol=0.5)
        return found

    def errors(self, found):
        return np.sum(found.bits != self.bits)

    def assert_near(self, found, least, ratio):
        """Two good receivers err on nearly the same bits, so their difference varies little."""
        assert self.errors(found) <= ratio * least + 2 * np.sqrt(least + 1)

    def assert_honest(self, found, within=0.2):
        implied = error_chances(found.llr).sum()
        allowed = within * implied + 3.5 * np.sqrt(implied + 1)
        assert self.errors(found) == pytest.approx(implied, abs=allowed)


def recorded(*times, chips=None):
    """The photons of one detector or several, as tags or as counts."""
    if chips:
        size = int(max(each[-1] for each in times) * chips) + 1
        columns = [np.bincount((each * chips).astype(int), minlength=size) for each in times]
        return ps.Capture.from_counts(np.stack(columns, 1).squeeze(), f"{1000 / chips}ns")
    tags = np.rint(np.concatenate(times) * 1e12 / RATE).astype(np.int64)
    channels = np.repeat(1 + np.arange(len(times)), [each.size for each in times])
    order = np.argsort(tags, kind="stable")
    return ps.Capture.from_tags(tags[order], "ps", channels=channels[order])


def after_dead_time(times, dead_time, paralysable=False):
    if paralysable:
        return times[np.diff(times, prepend=-np.inf) >= dead_time]
    following = np.searchsorted(times, times + dead_time).tolist()
    kept = [0]
    while following[kept[-1]] < times.size:
        kept.append(following[kept[-1]])
    return times[kept]


def quietly(job, *arguments, **settings):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ps.PhotonsyncWarning)
        return job(*arguments, **settings)
