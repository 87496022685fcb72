// What every binding file shares: Python's Preamble, Link and tie rule as C++ arguments, arrays
// out, and progress with Ctrl-C.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "photonsync/link.hpp"
#include "photonsync/preamble.hpp"
#include "photonsync/progress.hpp"
#include "photonsync/ties.hpp"

namespace py = pybind11;

namespace photonsync::bindings {

Preamble to_preamble(py::handle preamble);
Link to_link(py::handle link);
/// Its numbers and detectors by name. An impulse response and the surround are left out.
py::dict link_fields(const Link& link);
Ties to_ties(py::handle name);

/// A Progress for a job that runs without the GIL. At most ten times a second it takes the GIL,
/// raises a pending Ctrl-C, and calls `callback` unless that is None. The caller keeps `callback`
/// alive.
Progress interruptible(py::handle callback);

/// A NumPy array that takes over the vector's memory.
template <typename T>
py::array_t<T> to_array(std::vector<T> values) {
  auto owned = std::make_unique<std::vector<T>>(std::move(values));
  const py::capsule owner(owned.get(),
                          [](void* vector) { delete static_cast<std::vector<T>*>(vector); });
  const std::vector<T>& kept = *owned.release();
  return py::array_t<T>(static_cast<py::ssize_t>(kept.size()), kept.data(), owner);
}

/// Lets a bound function take `T` by value or const reference, converted by `Convert`.
template <typename T, T (*Convert)(py::handle)>
struct ArgumentCaster {
  static constexpr auto name = py::detail::const_name("object");
  template <typename>
  using cast_op_type = const T&;

  bool load(py::handle source, bool /*convert*/) {
    value = Convert(source);
    return true;
  }
  operator const T&() { return *value; }  // NOLINT(bugprone-unchecked-optional-access)

  std::optional<T> value;
};

}  // namespace photonsync::bindings

namespace pybind11::detail {

template <>
struct type_caster<photonsync::Preamble>
    : photonsync::bindings::ArgumentCaster<photonsync::Preamble,
                                           photonsync::bindings::to_preamble> {};
template <>
struct type_caster<photonsync::Link>
    : photonsync::bindings::ArgumentCaster<photonsync::Link, photonsync::bindings::to_link> {};
template <>
struct type_caster<photonsync::Ties>
    : photonsync::bindings::ArgumentCaster<photonsync::Ties, photonsync::bindings::to_ties> {};

}  // namespace pybind11::detail
