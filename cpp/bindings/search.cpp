#include "photonsync/search.hpp"

#include "common.hpp"
#include "search/m_sequence.hpp"
#include "search/symbols.hpp"
#include "without_gil.hpp"

namespace photonsync::bindings {

void register_search(py::module_&& scope) {
  scope.def("search", [](int length, const Link& link, double max_slip, int max_run,
                         std::uint64_t seed, bool quick, py::handle progress) {
    const SearchOptions options{max_slip, max_run, seed, quick};
    const SearchResult found = without_gil(progress, [&](const Progress& report) {
      return search_preamble(length, link, options, report);
    });
    return to_array(found.preamble.bits());
  });
  scope.def("search_symbols", [](int length, const std::string& name, int guard, std::uint64_t seed,
                                 py::handle progress) {
    return to_array(without_gil(progress, [&](const Progress& report) {
                      return search::search_symbols(length, Modulation(name, guard), seed, report);
                    }).bits());
  });
  scope.def("nearest_m_sequence",
            [](int length) { return to_array(search::nearest_m_sequence(length)); });
}

}  // namespace photonsync::bindings
