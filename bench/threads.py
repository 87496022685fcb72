"""`detect --threads 2` on a file, beside one thread. It needs two idle cores.

The command runs in this process, so that starting Python is not counted.
"""

import contextlib
import io
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

import photonsync as ps
from harness import S, compare
from photonsync._cli.app import main as run_command

SYMBOLS = 6_000_000
TAGS = ["--kind", "tags", "--unit", "ps", "--symbol-rate", "1e6"]


def detect(file: Path, options: list[str], threads: int) -> None:
    output = file.with_name(f"frames{threads}.csv")
    command = ["detect", str(file), "--preamble", S.bits, *options, "-o", str(output)]
    with contextlib.redirect_stdout(io.StringIO()), contextlib.suppress(SystemExit):
        run_command([*command, "--threads", str(threads)])


def measure(work: str, file: Path, options: list[str]) -> None:
    jobs = [partial(detect, file, options, threads) for threads in (1, 2)]
    compare(work, jobs[1], "one thread", jobs[0], at_least=1.5, repeats=3)
    one, two = (file.with_name(f"frames{threads}.csv").read_text() for threads in (1, 2))
    assert one == two


def ceiling(tags: np.ndarray) -> None:
    """Two searches that share nothing show how much the second core can add."""

    def search(_: int) -> None:
        ps.Detector(S, kind="tags", unit="ps", symbol_rate=1e6, payload=3000).push(tags)

    def both(threads: int) -> None:
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(search, range(2)))

    compare("the ceiling: two searches at once", partial(both, 2), "in turn", partial(both, 1))


def main() -> None:
    settings = {"frames": SYMBOLS // 3128, "payload": 3000, "gap": 0}
    tags = ps.generate(S, kind="tags", **settings).values
    ceiling(tags[: len(tags) // 3])
    with tempfile.TemporaryDirectory() as name:
        array, text, counts = (Path(name) / each for each in ("a.npy", "a.csv", "counts.npy"))
        np.save(array, tags)
        np.savetxt(text, tags[: len(tags) // 5], "%d")
        np.save(counts, ps.generate(S, ps.Link(chips=32), **settings).values)
        measure("tags in .npy, with payloads", array, [*TAGS, "--payload", "3000"])
        measure("tags in .npy, without", array, TAGS)
        measure("tags in text, with payloads", text, [*TAGS, "--payload", "3000"])
        measure("counts in .npy, with payloads", counts, ["--chips", "32", "--payload", "3000"])


if __name__ == "__main__":
    main()
