#include "rows.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "base/require.hpp"

namespace photonsync::files {
namespace {

bool ends_line(char c) { return c == '\n' || c == '\r'; }
char lower(char c) { return c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c; }
bool is_letter(char c) { return lower(c) >= 'a' && lower(c) <= 'z'; }

/// Cuts lines into fields. Every scan stops at a line end, which the text must therefore have.
class Splitter {
 public:
  explicit Splitter(char separator) : separator_(separator) {
    require(!ends_line(separator), "the separator", "a line end", "another character");
    for (const char c : {separator, '\n', '\r', separator == ' ' ? '\t' : separator}) {
      stops_[static_cast<unsigned char>(c)] = true;
    }
  }

  /// Fills `fields` up to the last that is not empty, and returns where the line ends.
  const char* split(const char* at, std::vector<std::string_view>& fields) const {
    fields.clear();
    bool quoted = false;
    at = skip_padding(at);
    if (*at == '%' || (at[0] == '/' && at[1] == '/')) return line_end(at);
    while (!ends_line(*at) && !opens_comment(at) && fields.size() <= longest_line) {
      const char* const closing = *at == '"' ? closing_quote(at) : nullptr;
      const char* begin = at;
      if (closing != nullptr) at = closing;
      while (!stops_[static_cast<unsigned char>(*at)] && (at[0] != ' ' || at[1] != '#')) ++at;
      const char* end = trim_end(begin, at);
      if (closing != nullptr && end == closing + 1) {
        begin = skip_padding(begin + 1);
        end = trim_end(begin, closing);
      }
      fields.emplace_back(begin, static_cast<std::size_t>(end - begin));
      quoted = closing != nullptr;
      at = skip_padding(*at == separator_ ? at + 1 : at);
    }
    // A lone "" is how a missing value is written in a table of one column.
    if (fields.size() > 1 || !quoted) {
      while (!fields.empty() && fields.back().empty()) fields.pop_back();
    }
    return line_end(at);
  }

  /// If the line is just as many plain numbers as fill `numbers`, returns its end, or else null.
  const char* scan(const char* at, const char* text_end, char point,
                   std::vector<Number>& numbers) const {
    bool separated = true;
    at = skip_padding(at);
    for (Number& number : numbers) {
      const char* const end = separated ? scan_number(at, text_end, point, number) : nullptr;
      if (end == nullptr) return nullptr;
      at = skip_padding(end);
      separated = separator_ == ' ' ? at != end : *at == separator_;
      if (*at == separator_) at = skip_padding(at + 1);
    }
    return ends_line(*at) ? at : nullptr;
  }

 private:
  [[nodiscard]] bool is_padding(char c) const {
    return c == ' ' || (c == '\t' && separator_ != '\t');
  }

  [[nodiscard]] const char* skip_padding(const char* at) const {
    while (is_padding(*at)) ++at;
    return at;
  }

  [[nodiscard]] const char* trim_end(const char* begin, const char* end) const {
    while (end > begin && is_padding(end[-1])) --end;
    return end;
  }

  static const char* line_end(const char* at) {
    while (!ends_line(*at)) ++at;
    return at;
  }

  static const char* closing_quote(const char* at) {
    for (++at; !ends_line(*at); ++at) {
      if (*at != '"') continue;
      if (at[1] != '"') return at;
      ++at;
    }
    return nullptr;
  }

  /// A spreadsheet's error, such as #N/A or #DIV/0!, is a damaged cell and no comment.
  static bool opens_comment(const char* at) {
    if (*at != '#') return false;
    const auto length = std::min<std::ptrdiff_t>(line_end(at) - at, 8);
    const std::string_view text(at, static_cast<std::size_t>(length));
    constexpr std::array<std::string_view, 7> errors{"#N/A",  "#DIV/0!", "#VALUE!", "#REF!",
                                                     "#NUM!", "#NAME?",  "#NULL!"};
    return std::none_of(errors.begin(), errors.end(), [&](std::string_view error) {
      return text.substr(0, error.size()) == error;
    });
  }

  char separator_;
  std::array<bool, 256> stops_{};
};

Fault read_whole(const Number& number, const Request& request, Cells& cells) {
  constexpr double widest_offset = 9.2e18;
  constexpr double largest_value = 1e32;  // past this, `rough` cannot tell multiples of 2^64 apart
  bool exact = true;
  const Wide value = to_wide(number, request.decimals, exact);
  if (!(std::abs(value.rough - request.origin.rough) < widest_offset) ||
      std::abs(value.rough) > largest_value) {
    return Fault::range;
  }
  if (!exact && request.form != Form::rounded) return Fault::fraction;
  cells.wholes.push_back(static_cast<std::int64_t>(value.low - request.origin.low));
  return Fault::none;
}

inline Fault store(const Number& number, const Request& request, Cells& cells) {
  if (request.form == Form::real) {
    const double value = to_double(number);
    if (!std::isfinite(value)) return Fault::range;
    cells.reals.push_back(value);
    return Fault::none;
  }
  if (number.exponent != -request.decimals || number.count >= exact_digits ||
      request.origin.rough != 0) {
    return read_whole(number, request, cells);
  }
  const auto size = static_cast<std::int64_t>(number.low);
  const std::int64_t value = number.negative ? -size : size;
  cells.wholes.push_back(value);
  return Fault::none;
}

template <std::size_t Size>
bool is_among(std::string_view word, const std::array<std::string_view, Size>& names) {
  return std::any_of(names.begin(), names.end(), [&](std::string_view name) {
    return std::equal(word.begin(), word.end(), name.begin(), name.end(),
                      [](char a, char b) { return lower(a) == b; });
  });
}

Fault read_channel_name(std::string_view word, const Request& request, Cells& cells) {
  using Words = std::array<std::string_view, 8>;
  constexpr Words high{"rising", "rise", "high", "up", "positive", "pos", "leading", "true"};
  constexpr Words low{"falling", "fall", "low", "down", "negative", "neg", "trailing", "false"};
  const bool rises = is_among(word, high);
  if (rises || is_among(word, low)) {
    cells.wholes.push_back(rises ? 1 : 0);
    return Fault::none;
  }
  if (word.empty() || !is_letter(word[0])) return Fault::number;
  if (word.size() == 1) {
    cells.wholes.push_back(lower(word[0]) - 'a' + 1);
    return Fault::none;
  }
  while (!word.empty() && (is_letter(word[0]) || word[0] == ' ' || word[0] == '_')) {
    word.remove_prefix(1);
  }
  Number number;
  return read_number(word, '.', number) ? read_whole(number, request, cells) : Fault::number;
}

Fault read_cell(const std::vector<std::string_view>& fields, char point, const Request& request,
                Cells& cells) {
  if (request.field >= fields.size()) return Fault::number;
  Number number;
  if (!read_number(fields[request.field], point, number)) {
    return request.form == Form::channel ? read_channel_name(fields[request.field], request, cells)
                                         : Fault::number;
  }
  if (number.has_unit != request.has_unit) return Fault::unit;
  if (request.unit_field) {
    if (*request.unit_field >= fields.size()) return Fault::unit;
    const std::optional<int> exponent = unit_exponent(fields[*request.unit_field]);
    if (!exponent) return Fault::unit;
    number.exponent += *exponent;
  }
  return store(number, request, cells);
}

/// Reads a row's cells, or sets the fault. False if the row is passed over.
bool read_row(const std::vector<std::string_view>& fields, const Dialect& dialect,
              const std::vector<Request>& requests, Rows& rows) {
  for (const std::size_t field : dialect.type_fields) {
    if (field < fields.size() && names_no_photon(fields[field])) return false;
  }
  for (std::size_t i = 0; i < requests.size() && rows.fault == Fault::none; ++i) {
    rows.fault = read_cell(fields, dialect.point, requests[i], rows.columns[i]);
    rows.faulty_field = requests[i].field;
  }
  if (rows.fault != Fault::none) return true;
  Number number;
  for (std::size_t extra = dialect.most_fields; extra < fields.size(); ++extra) {
    if (read_number(fields[extra], dialect.point, number)) rows.fault = Fault::many;
  }
  if (fields.size() < dialect.least_fields) rows.fault = Fault::few;
  return true;
}

void read_plain_row(const std::vector<Number>& numbers, const std::vector<Request>& requests,
                    Rows& rows) {
  for (std::size_t i = 0; i < requests.size() && rows.fault == Fault::none; ++i) {
    rows.fault = store(numbers[requests[i].field], requests[i], rows.columns[i]);
    rows.faulty_field = requests[i].field;
  }
}

void count_row(std::int64_t first_line, Rows& rows) {
  if (rows.next_line != first_line + static_cast<std::int64_t>(rows.count)) {
    if (rows.lines.empty()) {
      rows.lines.resize(rows.count);
      std::iota(rows.lines.begin(), rows.lines.end(), first_line);
    }
    rows.lines.push_back(rows.next_line);
  }
  ++rows.count;
}

/// Room for as many rows as there would be if all lines were like the first few.
void reserve(std::string_view text, const std::vector<Request>& requests, Rows& rows) {
  const std::string_view start = text.substr(0, 1024);
  const auto lines = static_cast<std::size_t>(std::count(start.begin(), start.end(), '\n'));
  const std::size_t room = (text.size() / 1000 + 1) * (lines + 1);
  rows.columns.resize(requests.size());
  for (std::size_t i = 0; i < requests.size(); ++i) {
    if (requests[i].form == Form::real) {
      rows.columns[i].reals.reserve(room);
    } else {
      rows.columns[i].wholes.reserve(room);
    }
  }
}

}  // namespace

std::vector<std::string> split_fields(std::string text, char separator) {
  text += '\n';
  std::vector<std::string_view> fields;
  Splitter(separator).split(text.data(), fields);
  return {fields.begin(), fields.end()};
}

bool names_no_photon(std::string_view word) {
  while (!word.empty() && (is_digit(word.back()) || word.back() == ' ' || word.back() == '_')) {
    word.remove_suffix(1);
  }
  constexpr std::array<std::string_view, 9> names{"overflow", "ofl", "ovf", "rollover", "marker",
                                                  "mark",     "mar", "mrk", "sync"};
  return is_among(word, names);
}

Rows read_rows(std::string_view text, std::int64_t first_line, const Dialect& dialect,
               const std::vector<Request>& requests) {
  require(text.empty() || ends_line(text.back()), "the text", "open-ended", "whole lines");
  require(dialect.separator != dialect.point, "the decimal mark", "the separator", "another");
  Rows rows;
  reserve(text, requests, rows);
  rows.next_line = first_line;
  const Splitter splitter(dialect.separator);
  const bool may_be_plain = std::all_of(requests.begin(), requests.end(), [&](const Request& each) {
    return !each.has_unit && !each.unit_field && each.field < dialect.least_fields;
  });
  std::vector<Number> numbers(dialect.least_fields);
  std::vector<std::string_view> fields;
  while (rows.used < text.size()) {
    const char* const begin = &text[rows.used];
    const char* const plain =
        may_be_plain ? splitter.scan(begin, text.data() + text.size(), dialect.point, numbers)
                     : nullptr;
    const char* const end = plain != nullptr ? plain : splitter.split(begin, fields);
    const auto length = static_cast<std::size_t>(end - begin);
    bool is_row = true;
    if (length > longest_line) {
      rows.fault = Fault::length;
    } else if (plain != nullptr) {
      read_plain_row(numbers, requests, rows);
    } else {
      is_row = !fields.empty() && read_row(fields, dialect, requests, rows);
    }
    if (rows.fault != Fault::none) break;
    if (is_row) count_row(first_line, rows);
    rows.used += length + 1;
    if (begin[length] == '\r' && rows.used < text.size() && text[rows.used] == '\n') ++rows.used;
    ++rows.next_line;
  }
  for (Cells& cells : rows.columns) {  // drop the part of a faulty row that was read
    cells.wholes.resize(std::min(cells.wholes.size(), rows.count));
    cells.reals.resize(std::min(cells.reals.size(), rows.count));
  }
  return rows;
}

}  // namespace photonsync::files
