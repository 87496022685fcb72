"""The installed package and the examples, as a consumer builds them."""

import functools
import io
import os
import platform
import re
import subprocess

import numpy as np
import pandas as pd
import pytest

import photonsync as ps
from known import B

STRICT = ("-Wall", "-Wextra", "-Werror", "-pedantic")
ODD = ps.Preamble(B.bits + "110")

CONSUMER = """
#include <photonsync/embedded.h>
#include <photonsync/photonsync.h>
#include <stdio.h>

int main(void) {
  photonsync_link link = PHOTONSYNC_LINK_INIT;
  double bound = 0;
  if (photonsync_ensemble_mse_bound(128, 0.719, &link, &bound) != PHOTONSYNC_OK) return 1;
  printf("%s %.6e %d", photonsync_version(), bound, photonsync_embedded_count_limit(128, 100));
  return 0;
}
"""
PRINTED = [ps.__version__, "9.595669e-05", "65535"]

PRINT_HEADERS = """
#include <photonsync/embedded.h>
#include <stdio.h>
#include "int.h"
#include "int.h"
#include "photonsync_embedded.h"

int main(void) {
  const photonsync_embedded_config first = INT_CONFIG, second = PHOTONSYNC_EMBEDDED_CONFIG;
  for (unsigned i = 0; i < first.length; ++i) putchar('0' + (first.bits[i / 8] >> (7 - i % 8) & 1));
  printf(" %d %d %d", (int)first.chips, (int)INT_THRESHOLD, (int)second.length);
  return 0;
}
"""


@pytest.fixture(scope="module")
def prefix(install):
    return install("-DCMAKE_INSTALL_LIBDIR=lib", "-DCMAKE_DISABLE_FIND_PACKAGE_Python=ON")


@pytest.fixture(scope="module")
def examples(run, root, prefix, tmp_path_factory):
    build = tmp_path_factory.mktemp("examples")
    flags = [f"-DCMAKE_{language}_FLAGS={' '.join(STRICT)}" for language in ("C", "CXX")]
    run("cmake", "-S", root / "examples", "-B", build, f"-DCMAKE_PREFIX_PATH={prefix}", *flags)
    run("cmake", "--build", build)
    return build


def test_the_c_example_finds_the_frames_that_python_finds(run, examples, tmp_path):
    made = ps.generate(B, frames=5, payload=100, symbol_rate=1e6, seed=1)
    made.save(tmp_path / "counts.txt")
    with (tmp_path / "counts.txt").open() as counts:
        table = pd.read_csv(io.StringIO(run(examples / "find_frames", B, 100, stdin=counts)))
    np.testing.assert_allclose(table.start, made.starts, atol=0.05, rtol=0)
    expected = [frame.start for frame in ps.detect(made.capture, B, chips=100)]
    np.testing.assert_allclose(table.start, expected, atol=1e-6, rtol=0)


@pytest.mark.parametrize(
    ("bits", "text"), [("10x", "1"), (B.bits, "1 -2"), (B.bits, "1.5"), (B.bits, "12345678901")]
)
def test_the_c_example_refuses_bad_input(examples, bits, text):
    command = [examples / "find_frames", bits, "100"]
    done = subprocess.run(command, input=text, capture_output=True, text=True)
    assert (done.returncode, done.stderr[:6]) == (2, "error:")


def test_the_c_designer_exports_what_python_exports(run, examples):
    link = ps.Link(20, 1, 20)
    header = run(examples / "design_preamble", 96, 20, 1, 20)
    best = ps.design(96, link, compare=False).preamble
    assert "".join(f"0x{byte:02X}," for byte in np.packbits(np.asarray(best))) in header
    assert f"PREAMBLE_THRESHOLD ({ps.export(best, link).threshold})" in header
    assert f"simulated {ps.simulate(best, link, trials=10_000).mse:.4e}" in header


def test_the_cpp_example_gives_the_bounds_that_python_gives(run, examples):
    table = pd.read_csv(io.StringIO(run(examples / "sweep_alpha")))
    assert len(table) == 19
    np.testing.assert_allclose(table.mse_bound, ps.ensemble.mse_bound(128, table.alpha), 1e-6)
    np.testing.assert_allclose(table.slip_bound, ps.ensemble.slip_bound(128, table.alpha), 1e-6)


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
def test_pkg_config_serves_a_c99_program(run, prefix, tmp_path, compiler):
    (tmp_path / "main.c").write_text(CONSUMER)
    found = os.environ | {"PKG_CONFIG_PATH": str(prefix / "lib" / "pkgconfig")}
    flags = run("pkg-config", "--cflags", "--libs", "photonsync", "photonsync-embedded", env=found)
    run(compiler, "-std=c99", *STRICT, "main.c", *flags.split(), "-o", "main", cwd=tmp_path)
    assert run(tmp_path / "main").split() == PRINTED


def build_consumer(run, folder, opening, *settings):
    (folder / "main.c").write_text(CONSUMER)
    (folder / "CMakeLists.txt").write_text(
        f"cmake_minimum_required(VERSION 3.18)\nproject(main C)\n{opening}\n"
        "add_executable(main main.c)\n"
        "target_link_libraries(main photonsync::core photonsync::embedded)\n"
    )
    run("cmake", "-S", folder, "-B", folder / "build", *settings)
    run("cmake", "--build", folder / "build")
    return folder / "build"


@pytest.fixture(scope="module")
def as_subdirectory(run, root, tmp_path_factory):
    """Builds a C project that holds this one, unoptimized, and gives its build folder."""
    folder = tmp_path_factory.mktemp("parent")
    return functools.partial(build_consumer, run, folder, f'add_subdirectory("{root}" photonsync)')


def test_find_package_serves_a_c_project(run, prefix, tmp_path):
    build = build_consumer(run, tmp_path, f'find_package(photonsync REQUIRED PATHS "{prefix}")')
    assert run(build / "main").split() == PRINTED


@pytest.mark.parametrize(("shared", "library"), [("OFF", "a"), ("ON", "so")])
def test_add_subdirectory_serves_a_c_project(run, as_subdirectory, shared, library):
    build = as_subdirectory(f"-DBUILD_SHARED_LIBS={shared}")
    assert (build / "photonsync" / f"libphotonsync.{library}").exists()
    assert run(build / "main").split() == PRINTED


@pytest.mark.skipif(platform.machine() != "x86_64", reason="only x86-64 has optional kernels")
def test_no_function_built_for_avx_can_stand_in_for_a_plain_one(run, as_subdirectory):
    # The linker keeps one copy of an inline function, and that copy must run on every processor.
    objects = list(as_subdirectory().glob("**/photonsync_kernels_avx2.dir/**/*.o"))
    assert objects
    symbols = run("nm", "--demangle", "--defined-only", "--extern-only", *objects).splitlines()
    assert [line for line in symbols if " W " in line and "::avx2::" not in line] == []


def test_each_installed_header_compiles_alone(run, prefix):
    headers = sorted((prefix / "include" / "photonsync").iterdir())
    assert headers
    options = ("-std=c++17", *STRICT, "-fsyntax-only", "-Wno-pragma-once-outside-header")
    run("clang++", *options, "-I", prefix / "include", "-x", "c++-header", *headers)


RUN_THE_MANUAL = """
#include <stdio.h>
#define ON_FRAME printf("%ld ", (long)frame->start_half_chips);
#define ON_BIT printf("%d ", bit->soft < 0);
%s
int main(void) {
  uint16_t count;
  setup();
  while (fread(&count, 2, 1, stdin) == 1) on_counts(&count, 1);
  return 0;
}
"""


@pytest.mark.parametrize("settings", [{"payload": 40}, {"fixed_threshold": True}])
def test_the_manuals_firmware_reads_frames_and_bits(run, root, prefix, tmp_path, settings):
    block = re.search(r"```c\n(.*?)```", (root / "docs" / "firmware.md").read_text(), re.S)[1]
    block = re.sub(r"/\* bit->.*", "ON_BIT", re.sub(r"/\* The frame starts.*", "ON_FRAME", block))
    (tmp_path / "main.c").write_text(RUN_THE_MANUAL.replace("%s", block))
    link = ps.Link(50, chips=10)
    ps.export(B, link, output=tmp_path / "preamble.h", **settings)
    options = ("-std=c99", *STRICT, "-Wno-unused-parameter", "-I", prefix / "include")
    run("gcc", *options, "main.c", prefix / "lib" / "libphotonsync_embedded.a", cwd=tmp_path)

    bits = ps.m_sequence(6).bits[:40]
    ps.generate(B.bits + bits, link, margin=200, offset=0).values.astype("u2").tofile(
        tmp_path / "in"
    )
    with (tmp_path / "in").open("rb") as counts:
        printed = run(tmp_path / "a.out", stdin=counts).split()
    assert printed == ["4000", *bits[: settings.get("payload", 0)]]


@pytest.mark.parametrize("compiler", [("gcc", "-std=c99"), ("clang++", "-x", "c++")])
def test_exported_headers_compile_whatever_their_names(run, root, tmp_path, compiler):
    exported = ps.export(ODD, ps.Link(chips=40), name="int", output=tmp_path / "int.h")
    ps.export(B, name="photonsync_embedded", output=tmp_path / "photonsync_embedded.h")
    (tmp_path / "main.c").write_text(PRINT_HEADERS)
    run(*compiler, *STRICT, "-I", root / "cpp" / "include", "main.c", "-o", "main", cwd=tmp_path)
    assert run(tmp_path / "main").split() == [ODD.bits, "40", str(exported.threshold), "128"]
