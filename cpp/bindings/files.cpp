#include <string_view>

#include "common.hpp"
#include "files/discriminator.hpp"
#include "files/joined.hpp"
#include "files/number.hpp"

namespace photonsync::bindings {
namespace {

using namespace files;

/// The values and the faults of a NumPy array of byte strings, which NULs fill out.
template <typename Value, typename Read>
py::tuple read_cells(const py::array& cells, Read read) {
  if (cells.ndim() != 1 || cells.dtype().kind() != 'S') throw py::type_error("cells are bytes");
  const auto count = static_cast<std::size_t>(cells.size());
  const auto width = static_cast<std::size_t>(cells.itemsize());
  const auto* const first = static_cast<const char*>(cells.data());
  const py::ssize_t stride = cells.strides(0);
  std::vector<Value> values(count);
  std::vector<std::uint8_t> faults(count);
  {
    const py::gil_scoped_release release;
    for (std::size_t i = 0; i < count; ++i) {
      const std::string_view cell(first + (static_cast<py::ssize_t>(i) * stride), width);
      const std::size_t end = cell.find('\0');  // a cell with none may have been cut short
      const Fault fault = end < width ? read(cell.substr(0, end), values[i]) : Fault::number;
      faults[i] = static_cast<std::uint8_t>(fault);
    }
  }
  return py::make_tuple(to_array(std::move(values)), to_array(std::move(faults)));
}

py::tuple reals(const py::array& cells, char point) {
  return read_cells<double>(
      cells, [&](std::string_view text, double& value) { return read_real(text, point, value); });
}

py::tuple wholes(const py::array& cells, char point, int decimals, const py::int_& origin,
                 bool rounded) {
  const Wide wide{PyLong_AsUnsignedLongLongMask(origin.ptr()), py::float_(origin)};
  const Scale scale{decimals, wide, rounded};
  return read_cells<std::int64_t>(cells, [&](std::string_view text, std::int64_t& value) {
    return read_whole(text, point, scale, value);
  });
}

py::array_t<double> crossings_in(Discriminator& discriminator,
                                 const py::array_t<double, py::array::c_style>& samples) {
  std::vector<double> crossings;
  {
    const py::gil_scoped_release release;
    crossings = discriminator.push(samples.data(), static_cast<std::size_t>(samples.size()));
  }
  return to_array(std::move(crossings));
}

template <typename T>
std::string joined_array(const py::array_t<T, py::array::c_style>& values,
                         std::string_view between) {
  return joined(values.data(), static_cast<std::size_t>(values.size()), between);
}

}  // namespace

void register_files(py::module_&& scope) {
  py::class_<Discriminator>(scope, "Discriminator")
      .def(py::init<double, double>())
      .def("push", crossings_in);
  scope.def("joined", joined_array<std::uint8_t>);
  scope.def("joined", joined_array<std::int64_t>);
  scope.def("joined", joined_array<float>);
  scope.def("reals", reals);
  scope.def("wholes", wholes);
}

}  // namespace photonsync::bindings
