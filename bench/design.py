"""The time that analyze and design take, and what design reaches.

With --exhaustive, holds the search against every sequence of up to 16 bits instead.
"""

import argparse
import functools
import time
import warnings
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

import photonsync as ps
from harness import B
from photonsync.reference.search import exhaustive

Found = TypeVar("Found")


def timed(job: Callable[..., Found], *arguments: Any, **options: Any) -> tuple[Found, str]:
    begin = time.process_time()
    found = job(*arguments, **options)
    return found, f"{time.process_time() - begin:6.2f} s CPU"


def speed() -> None:
    families = {"sandwich": ps.sandwich(512, 0.9), "random": ps.random_preamble(512)}
    for surround in ("dark", "payload"):
        link = ps.Link(surround=surround)
        for name, preamble in families.items():
            _, seconds = timed(ps.analyze, preamble, link)
            print(f"{f'analyze {name} 512, {surround}':<36}{seconds}  (at most 1 s)")
        found, seconds = timed(ps.analyze, B, link, slip_trials=2000)
        share = found.slip_stderr / found.slip_probability
        print(
            f"{f'2,000 slip trials of B, {surround}':<36}{seconds}  (at most 10 s)  "
            f"{found.slip_probability:.2e} +/- {share:.1%} (at most 10%)"
        )
    for length, least in ((128, 118), (256, 246), (512, 502), (1024, None)):
        best, seconds = timed(ps.design, length, compare=False)
        target = f"at least {least}" if least else "in at most 60 s"
        print(
            f"{f'design {length}':<36}{seconds}  {best.edges} edges ({target}), "
            f"mse {best.mse:.4e}, slip bound {best.slip_bound_dark:.1e} dark, "
            f"{best.slip_bound_payload:.1e} payload",
            flush=True,
        )


def against_exhaustive(length: int, link: ps.Link, max_slip: float) -> None:
    links = {surround: link.replace(surround=surround) for surround in ("dark", "payload")}
    mses: dict[tuple[int, int, int], float] = {}

    def mse(bits: np.ndarray) -> float:
        """With rectangular pulses the end bits and the edges decide it."""
        family = bits[0], bits[-1], np.count_nonzero(np.diff(bits))
        if family not in mses:
            mses[family] = ps.exact_mse(bits, link)
        return mses[family]

    expected = exhaustive(length, mse, lambda bits, s: ps.slip_bound(bits, links[s]), max_slip)
    best = ps.design(length, link, max_slip=max_slip, compare=False)
    verdict = "equal" if abs(best.mse / mse(expected) - 1) < 1e-8 else "DIFFERENT"
    print(
        f"{length} bits, {link}, max_slip {max_slip:g}: {best.edges} edges, {verdict}", flush=True
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--exhaustive", action="store_true")
    options = parser.parse_args()
    warnings.simplefilter("ignore", ps.PhotonsyncWarning)
    if not options.exhaustive:
        return speed()
    check = functools.partial(against_exhaustive, link=ps.Link(30, 1, 20))
    for length, max_slip in ((10, 0.1), (12, 0.02), (13, 0.01), (14, 0.01), (16, 0.01), (16, 2e-3)):
        check(length, max_slip=max_slip)
    against_exhaustive(16, ps.Link(20, 0, 100), 0.02)
    return None


if __name__ == "__main__":
    main()
