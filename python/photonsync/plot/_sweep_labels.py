"""What the columns of a sweep are called on a plot, and which of them are drawn together."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from photonsync._support import checks
from photonsync._sweep.columns import PARAMETERS
from photonsync.plot._sweep_table import show

MOST_TICKS = 8

# For each parameter: its name on an axis, and its name in a legend.
_NAMES = {
    "family": ("Preamble family", ""),
    "label": ("Preamble", ""),
    "length": ("Preamble length $L$ (symbols)", "$L$"),
    "alpha": (r"Alternating share $\alpha$", r"$\alpha$"),
    "max_slip": ("Slip budget", "slip budget"),
    "signal": (r"Signal $\lambda_s$ (photons per symbol)", r"$\lambda_s$"),
    "background": (r"Background $\lambda_b$ (photons per symbol)", r"$\lambda_b$"),
    "chips": ("Chips per symbol $n$", "$n$"),
    "surround": ("Surround", ""),
    "jitter": ("RMS jitter (symbols)", "jitter"),
    "spread": ("Mean path delay (symbols)", "spread"),
    "impulse_response": ("Impulse response", "response"),
    "dead_time": ("Dead time (symbols)", "dead time"),
    "paralysable": ("Paralysable", "paralysable"),
    "afterpulse": ("Afterpulse probability", "afterpulse"),
    "afterpulse_delay": ("Afterpulse delay (symbols)", "afterpulse delay"),
    "clock_ppm": ("Clock error (ppm)", "clock ppm"),
    "fading": ("Fading: standard deviation of ln(gain)", "fading"),
    "extinction": ("Share of the signal in off symbols", "extinction"),
    "duty": ("Share of its symbol that a pulse fills", "duty"),
    "duty_distortion": ("Lateness of a run's end (symbols)", "distortion"),
    "crosstalk": ("Crosstalk probability", "crosstalk"),
    "modulation": ("Modulation", ""),
    "symbol_rate": ("Symbol rate (symbols per second)", "rate"),
    "code": ("Code", "code"),
    "guard": ("Guard slots", "guard"),
    "detectors": ("Detectors", "detectors"),
    "estimator": ("Estimator", ""),
    "kind": ("Receiver input", ""),
    "ties": ("Tie rule", "ties"),
    "window": ("Search window (symbols)", "window"),
    "seed": ("Seed", "seed"),
    "receiver": ("Through the whole receiver", "receiver"),
    "payload": ("Payload (symbols)", "payload"),
    "false_alarm": ("False-alarm level (per symbol)", "false alarm"),
}
assert _NAMES.keys() == PARAMETERS.keys()

THEORY_NAMES = {
    "mse_exact": "exact",
    "mse_bound": "paper's bound",
    "slip_bound": "bound for these bits",
    "ensemble_slip_bound": "paper's bound",
    "miss_predicted": "predicted",
    "ber_perfect_clock": "perfect clock",
}


@dataclass(frozen=True)
class Quantity:
    """The columns that estimate one thing: by simulation, for the very bits, and by the paper.

    A bound above `most` says nothing, and theory below `least` is left out of view. A rate is that
    of some `event`, which may never have been seen. A figure `without_slips` flatters a preamble
    that slips, or that the receiver misses.
    """

    title: str
    simulated: str | None = None
    exact: str | None = None
    bound: str | None = None
    power: float = 1
    most: float = math.inf
    least: float = 1e-14
    event: str = "slip"
    without_slips: bool = False


_MSE = "Timing MSE (symbols$^2$)"
_RMS = "RMS timing error (symbols)"
_SLIPS = "Slip probability"
_MISSES = "Share of frames missed"
QUANTITIES = {
    "mse": Quantity(_MSE, "mse", "mse_exact", "mse_bound", without_slips=True),
    "rms": Quantity(_RMS, "mse", "mse_exact", "mse_bound", power=0.5, without_slips=True),
    "mse_all": Quantity("Timing MSE with slips (symbols$^2$)", "mse_all", bound="mse_bound"),
    "slip_rate": Quantity(_SLIPS, "slip_rate", "slip_bound", "ensemble_slip_bound", most=1),
    "mse_exact": Quantity(_MSE, exact="mse_exact", without_slips=True),
    "mse_bound": Quantity(_MSE, bound="mse_bound"),
    "slip_bound": Quantity(_SLIPS, exact="slip_bound", most=1),
    "ensemble_slip_bound": Quantity(_SLIPS, bound="ensemble_slip_bound", most=1),
    "miss_rate": Quantity(_MISSES, "miss_rate", "miss_predicted", most=1, least=1e-6, event="miss"),
    "miss_predicted": Quantity(_MISSES, exact="miss_predicted", most=1, least=1e-6),
    "per": Quantity("Packet error rate", "per", most=1, event="packet error"),
    "ber": Quantity(
        "Bit error rate", "ber", "ber_perfect_clock", most=1, event="bit error", without_slips=True
    ),
}


def quantity(role: str, name: Any) -> Quantity:
    """The quantity of that name."""
    spelled = name.replace("-", "_") if isinstance(name, str) else name
    spelled = "slip_rate" if spelled == "slips" else spelled
    return QUANTITIES[checks.choice(role, spelled, list(QUANTITIES))]


def axis_title(name: str) -> str:
    """A parameter's name and unit."""
    return _NAMES[name][0]


def literal(value: Any) -> str:
    """A value as text that Matplotlib does not take for mathematics."""
    return show(value).replace("$", r"\$")


def round_values(low: float, high: float, *, by_ratio: bool) -> list[float]:
    """Round numbers for the ticks of a linear or a log axis."""
    from matplotlib.ticker import Locator, LogLocator, MaxNLocator

    locator: Locator = MaxNLocator(MOST_TICKS - 1, steps=[1, 2, 5, 10])
    if by_ratio and high >= 5 * low:
        locator = LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,), numticks=MOST_TICKS)
    found = (float(f"{tick:.12g}") for tick in locator.tick_values(low, high))
    return [tick for tick in found if low <= tick <= high]


def ticks(values: list[float]) -> list[str]:
    """Distinct numbers with three digits, or as many more as keep them apart."""
    for digits in range(3, 13):
        texts = [f"{v:.0f}" if v >= 100 and v % 1 == 0 else f"{v:.{digits}g}" for v in values]
        if len(set(texts)) == len(texts):
            break
    return texts


def describe(values: Mapping[str, Any]) -> str:
    """Some parameters' values, as in a legend."""
    parts = [
        f"{_NAMES[name][1]} = {literal(value)}" if _NAMES[name][1] else literal(value)
        for name, value in values.items()
        if value is not None and (name, value) != ("family", "given")
    ]
    return ", ".join(parts) or "default"
