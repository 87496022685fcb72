"""Plot bit errors against photons per bit for on-off keying and three orders of pulse position.

The points come from the whole receiver, which is told neither the clock nor the levels. The curves
are exact, for a receiver that is told both.
"""

import sys

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import photonsync as ps

MODULATIONS = ["ook", "ppm4", "ppm16", "ppm64"]
BACKGROUND = 0.01


def photons_per_bit(signal: np.ndarray, modulation: str) -> np.ndarray:
    scheme = ps.Modulation(modulation)
    return signal / (2 if scheme.is_on_off else scheme.bits)


def exact_ber(signal: float, modulation: str) -> float:
    order = max(ps.Modulation(modulation).order, 2)
    ser = ps.exact_ser(ps.Link(signal, BACKGROUND), modulation=modulation)
    return ser * order / (2 * order - 2)


def main(output: str = "modulations.png") -> pd.DataFrame:
    table = ps.sweep(
        modulation=MODULATIONS,
        signal=[2, 3, 4.5, 6],
        background=BACKGROUND,
        clock_ppm=100,
        family="random",
        length=128,
        kind="tags",
        payload=2000,
        trials=16,
        exact=False,
        workers=1,
    )
    table["ber_exact"] = list(map(exact_ber, table.signal, table.modulation))
    print(table[["modulation", "signal", "ber", "ber_stderr", "ber_exact"]].to_string(index=False))

    figure = Figure(layout="constrained")
    axes = figure.subplots()
    signals = np.geomspace(1.5, 8, 40)
    for modulation in MODULATIONS:
        curve = [exact_ber(signal, modulation) for signal in signals]
        (line,) = axes.loglog(photons_per_bit(signals, modulation), curve, label=modulation)
        own = table[table.modulation == modulation]
        photons = photons_per_bit(own.signal, modulation)
        axes.errorbar(photons, own.ber, 2 * own.ber_stderr, fmt="o", color=line.get_color())
    axes.set(xlabel="signal photons per bit", ylabel="bit error rate")
    axes.set_title(f"Background of {BACKGROUND} photons a slot; lines are exact")
    axes.legend()
    figure.savefig(output)
    return table


if __name__ == "__main__":
    main(*sys.argv[1:])
