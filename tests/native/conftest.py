"""Tests that need compilers, emulators and simulators. .ci/native and .ci/rtl install them."""

import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def run():
    """Runs a program, which must succeed, and gives what it printed."""

    def call(*command, **options):
        done = subprocess.run(
            list(map(str, command)),
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=1800,
            **options,
        )
        assert done.returncode == 0, done.stdout[-4000:]
        return done.stdout

    return call


@pytest.fixture(scope="session")
def install(run, tmp_path_factory):
    """Builds and installs the project, and then moves the installed tree, which it gives."""

    def call(*settings):
        folder = tmp_path_factory.mktemp("package")
        run("cmake", "-S", ROOT, "-B", folder / "build", "-DPHOTONSYNC_WERROR=ON", *settings)
        run("cmake", "--build", folder / "build")
        run("cmake", "--install", folder / "build", "--prefix", folder / "installed")
        return (folder / "installed").rename(folder / "moved")

    return call
