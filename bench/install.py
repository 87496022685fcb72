"""The processor time of `pip install .`, beside that of release 0.1.0. Needs a git checkout.

It counts everything that pip starts, and leaves out the dependencies, which are only downloaded.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

from harness import report

ROOT = Path(__file__).resolve().parents[1]
RELEASE = "eaa9490"


def processor_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def install_seconds(commit: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "source")
        subprocess.run(["git", "clone", "--quiet", "--no-checkout", ROOT, source], check=True)
        subprocess.run(["git", "-C", source, "checkout", "--quiet", "--detach", commit], check=True)
        pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps"]
        uncached = os.environ | {"CCACHE_DISABLE": "1"}
        before = processor_seconds()
        subprocess.run([*pip, "--target", Path(folder, "site"), source], check=True, env=uncached)
        return processor_seconds() - before


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", default=RELEASE, metavar="COMMIT")
    against = parser.parse_args().against
    seconds, peer_seconds = install_seconds("HEAD"), install_seconds(against)
    report("pip install ., in processor time", seconds, against, peer_seconds, at_least=2, aim=3)


if __name__ == "__main__":
    main()
