// The rows of a text table, once its separator and columns are known.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "number.hpp"

namespace photonsync::files {

constexpr std::size_t longest_line = 65536;

struct Dialect {
  char separator = ',';  ///< A space stands for any run of spaces and tabs.
  char point = '.';
  std::size_t least_fields = 1;
  std::size_t most_fields = 1;  ///< Words may follow these, but numbers may not.
  /// Fields that say what a row is. Overflows, markers and syncs are passed over.
  std::vector<std::size_t> type_fields;
};

enum class Form : std::uint8_t {
  real,
  whole,    ///< value · 10^decimals − origin, which must be a whole number
  rounded,  ///< the same, rounded
  channel,  ///< a whole number, a word that ends in one, a letter (A is 1), or rising (1) or
            ///< falling
};

struct Request {
  std::size_t field = 0;
  Form form = Form::real;
  int decimals = 0;
  Wide origin;
  bool has_unit = false;  ///< Each cell carries a unit of time, or else `unit_field` does.
  std::optional<std::size_t> unit_field;
};

enum class Fault : std::uint8_t { none, number, unit, fraction, range, few, many, length };

struct Cells {
  std::vector<std::int64_t> wholes;
  std::vector<double> reals;
};

struct Rows {
  std::vector<Cells> columns;  ///< One for each request.
  std::size_t count = 0;
  /// The line number of each row, or nothing if the rows are on the first `count` lines.
  std::vector<std::int64_t> lines;
  std::size_t used = 0;  ///< Bytes read. A faulty line starts here.
  std::int64_t next_line = 0;
  Fault fault = Fault::none;
  std::size_t faulty_field = 0;
};

/// The fields of the first line of `text`, without their quotes, padding and any closing comment.
std::vector<std::string> split_fields(std::string text, char separator);

/// Whether a word names an overflow, a marker or a sync.
bool names_no_photon(std::string_view word);

/// Reads `text`, which must end with a line end, up to its first faulty line.
Rows read_rows(std::string_view text, std::int64_t first_line, const Dialect& dialect,
               const std::vector<Request>& requests);

}  // namespace photonsync::files
