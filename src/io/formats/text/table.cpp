// Scans as plain tables: which columns are what, and in which units.
#include "io/formats/text/table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/surface_ops.hpp"
#include "core/text.hpp"
#include "core/units.hpp"
#include "core/wording.hpp"
#include "io/encoding.hpp"
#include "io/files.hpp"
#include "io/formats.hpp"
#include "io/formats/text/surroundings.hpp"
#include "io/notes.hpp"
#include "io/positions.hpp"
#include "io/table/headings.hpp"

namespace asperity::io {
namespace {

class TableScan {
 public:
  TableScan(Table table, const Source& source)
      : table_(std::move(table)), source_(source), options_(source.options), header_(table_) {}

  Scan read() {
    const std::size_t rows = table_.rows();
    Scan scan = read_heights();
    for (const std::string& line : header_.doubts)
      scan.warnings.push_back(
          fmt::format("The title '{}' was not applied; check the size of the heights.", excerpt(line)));
    const Grid& grid = scan.surface.grid();
    for (const double size : header_.sizes) {
      const auto is_it = [&](std::size_t count) { return static_cast<double>(count) == size; };
      if (!is_it(grid.nx) && !is_it(grid.ny) && !is_it(grid.size()) && !is_it(rows))
        scan.warnings.push_back(
            fmt::format("The file states a size of {}, but holds {} × {} points.", size, grid.nx, grid.ny));
    }
    for (const auto& [key, value] : header_.items) note(scan, key, value);
    read_notes(scan, header_.notes);
    return scan;
  }

 private:
  Scan read_heights() {
    if (options_.columns.empty() && lists_scans()) source_.not_a_scan("a list of scans or of their results");
    trim_columns(table_, !options_.columns.empty());
    if (!options_.columns.empty()) return from_columns(chosen_columns());
    const Columns numeric = numeric_columns();
    if (numeric.empty()) throw NoTable(fmt::format("{} holds no table of numbers; export it as CSV.", table_.source));
    const bool is_matrix = options_.layout == TextLayout::matrix;
    if (options_.layout != TextLayout::automatic && !is_matrix) return from_columns(columns_of_layout(numeric));
    if (const Columns named = named_columns(numeric); !named.empty() && !is_matrix) {
      if (named.size() < numeric.size()) {
        table_.warnings.push_back(
            fmt::format("The heights are those of column '{}', with {} of the {} columns of numbers left out.",
                        excerpt(table_.columns[named.back()].heading), numeric.size() - named.size(), numeric.size()));
      }
      return from_columns(named);
    }
    if (!is_matrix) check_for_lost_heights(numeric);
    if (numeric.size() > (is_matrix ? 3 : 2)) trim_rows(table_, numeric, options_);
    if (auto scan = is_matrix && !std::isnan(table_.value(0, 0)) && !cell_number(table_.columns.back().heading)
                        ? std::nullopt
                        : matrix_with_axes())
      return std::move(*scan);
    if (is_matrix) return plain_matrix();
    if (cell_number(table_.columns.back().heading) && !cell_number(table_.columns.front().heading)) {
      throw Refusal(
          fmt::format("starts a row of numbers with '{}', but lacks the even positions of a matrix; correct that row",
                      excerpt(table_.columns.front().heading)));
    }
    if (has_own_headings(numeric) && numeric.size() > 2) {
      const auto is_length = [&](std::size_t i) {
        return table_.columns[i].length_unit_um() || axis_named(table_.columns[i]) != 0;
      };
      const bool has_positions = is_even(series(numeric.front())) && is_length(numeric.front());
      if (!has_positions && !std::ranges::all_of(numeric, is_length))
        throw OtherValues(table_.source +
                          " has no column that is headed as heights; if it is a scan, choose with `columns` X,Z or "
                          "X,Y,Z, or keep only the heights of a matrix.");
      if (numeric.size() > 3) throw Refusal("has several columns that could be the heights; choose with `columns` X,Z");
    }
    if (numeric.size() == 3) return three_columns(numeric);
    if (numeric.size() < 3) return from_columns(numeric);
    if (starts_with_positions(numeric)) {
      throw Refusal(
          "starts with a column or row that looks like positions; choose with `columns` X,Z or X,Y,Z, remove it if the "
          "rest is a matrix, or give `layout` matrix if it holds heights too");
    }
    return plain_matrix();
  }

  /// A table of runs, or our own table of results, whose rows each stand for other files.
  bool lists_scans() const {
    const auto named = [&](std::string_view name) {
      return std::ranges::find(table_.columns, name, [](const auto& column) { return lower_case(column.name); });
    };
    const auto end = table_.columns.end();
    const auto column =
        static_cast<std::size_t>((named("status") != end ? named("file") : named("scan")) - table_.columns.begin());
    if (column == width() || std::ranges::any_of(table_.columns, [](const auto& other) { return other.name == "z"; }))
      return false;
    return table_.count_values(column, 1) == 0 &&
           (table_.rows() < 4 || table_.text(0, column) != table_.text(1, column) ||
            table_.text(2, column) != table_.text(3, column));
  }

  std::size_t width() const { return table_.columns.size(); }
  Series series(std::size_t column, double unit_um = 1) const { return column_of(table_, column, unit_um); }

  /// Without columns of labels, of dates, or of nothing.
  Columns numeric_columns() const {
    Columns numeric;
    for (std::size_t column = 0; column < width(); ++column) {
      if (table_.count_values(column, 1) > 0) numeric.push_back(column);
    }
    return numeric;
  }

  Columns chosen_columns() const {
    Columns chosen;
    for (const std::string& name : options_.columns) {
      const auto number = parse_number(name);
      const auto counted = std::ranges::find(table_.columns, number, [](const auto& column) {
        return std::optional(static_cast<double>(column.index + 1));
      });
      const auto column = static_cast<std::size_t>(counted - table_.columns.begin());
      if (number && column == width() && !table_.find(name))
        throw Refusal(fmt::format("has no column {} with numbers; check `columns`", excerpt(name)));
      chosen.push_back(column < width() ? column : table_.column(name));
    }
    return chosen;
  }

  Columns columns_of_layout(const Columns& numeric) {
    const std::size_t wanted = options_.layout == TextLayout::z ? 1 : options_.layout == TextLayout::xz ? 2 : 3;
    if (numeric.size() < wanted)
      throw Refusal(fmt::format("has fewer than {} columns of numbers; check `layout`", wanted));
    if (Columns named = named_columns(numeric); named.size() == wanted) return named;
    if (numeric.size() > wanted) {
      if (wanted == 1) throw Refusal("has more than one column of numbers; name that of the heights with `columns`");
      table_.warnings.push_back(
          worded(fmt::format("The first {} of the {} columns of numbers were read; choose others with `columns`.",
                             wanted, numeric.size())));
    }
    return {numeric.data(), numeric.data() + wanted};
  }

  /// x and z, or x, y and z, where the headings name each just once.
  Columns named_columns(const Columns& numeric) const {
    Columns named;
    for (const char axis : {'x', 'y', 'z'}) {
      const std::size_t before = named.size();
      for (const std::size_t column : numeric) {
        if (axis_named(table_.columns[column]) == axis) named.push_back(column);
      }
      if (named.size() > before + 1) return {};
    }
    const bool ends_in_heights =
        named.size() >= 2 && (axis_named(table_.columns[named.back()]) == 'z' || numeric.size() == 2);
    return ends_in_heights ? named : Columns{};
  }

  /// Without this, the positions would pass for heights where the real ones are empty or hold text.
  void check_for_lost_heights(const Columns& numeric) const {
    for (std::size_t column = numeric.back() + 1; column < width(); ++column) {
      if (axis_named(table_.columns[column]) != 'z') continue;
      table_.number(0, column);
      throw Refusal("has no measured point; measure or export it again");
    }
    if (numeric.size() == 1 &&
        (axis_named(table_.columns[numeric[0]]) == 'x' || (table_.rows() > 4 && is_even(series(numeric[0]))))) {
      throw Refusal("has only one column of numbers, which look like positions; give `layout` z if they are heights");
    }
  }

  /// Headings other than the "C1, C2, …" of a matrix.
  bool has_own_headings(const Columns& numeric) const {
    const auto stem = [&](std::size_t column) {
      const std::string& name = table_.columns[column].name;
      return name.substr(0, name.find_first_of("0123456789"));
    };
    const auto like_last = [&](std::size_t column) { return stem(column) == stem(numeric.back()); };
    return !std::ranges::all_of(numeric, like_last);
  }

  bool starts_with_positions(const Columns& numeric) const {
    const auto changes_slowly = [&](std::size_t slow, std::size_t fast) {
      std::size_t run = 1;
      while (run < table_.rows() && table_.value(run, slow) == table_.value(0, slow)) ++run;
      return run > 2 && run < table_.rows() && table_.value(run, fast) == table_.value(0, fast) &&
             is_even({series(fast).values.first((run - 1) * width() + 1), width()}) && width() < 12;
    };
    return (table_.rows() > 4 && is_even(series(numeric[0])) && !is_even(series(numeric[1]))) ||
           (table_.rows() > 1 && width() > 4 && is_even(row_of(table_, 0, 0)) && !is_even(row_of(table_, 1, 0))) ||
           changes_slowly(numeric[0], numeric[1]) || changes_slowly(numeric[1], numeric[0]);
  }

  Scan three_columns(const Columns& columns) {
    std::vector<HeightStatistics> spread;
    const std::size_t count = std::min<std::size_t>(table_.rows(), 4000);
    for (const std::size_t column : columns) {
      // Strides of a prime reach rows all over a large table without falling in step with its grid.
      std::vector<double> sample(count);
      for (std::size_t i = 0; i < count; ++i) sample[i] = table_.value(i * 2'654'435'761 % table_.rows(), column);
      spread.push_back(height_statistics(sample));
    }
    const bool complete = spread[0].measured == count && spread[1].measured == count;
    const bool on_a_line = spread[0].min_um == spread[0].max_um || spread[1].min_um == spread[1].max_um;
    // A grid shows in the first rows already: one of its coordinates stays while the other moves.
    const bool may_be_grid = table_.rows() > 3 && (table_.value(0, columns[0]) == table_.value(1, columns[0])) !=
                                                      (table_.value(0, columns[1]) == table_.value(1, columns[1]));
    // The columns of a matrix lie side by side on the surface, and so resemble each other.
    const auto alike = [&](std::size_t a, std::size_t b) {
      const auto [narrow, wide] = std::minmax(spread[a].std_um, spread[b].std_um);
      return wide <= 3 * narrow && std::abs(spread[a].mean_um - spread[b].mean_um) <= 2 * wide;
    };
    const bool is_cloud = ending_of(source_.path) == ".xyz" || (table_.rows() >= 16 && !alike(0, 2) && !alike(1, 2));
    const bool is_trace = is_even(series(columns[0])) && !on_a_line;
    if (!is_trace && (is_cloud || (complete && may_be_grid && (on_a_line || lies_on_grid(columns)))))
      return from_columns(columns);
    throw Refusal(
        "has three columns, which could be x, y and z, a narrow matrix, or x with two heights; say which with "
        "`layout` xyz, `layout` matrix or `columns` 1,2");
  }

  bool lies_on_grid(const Columns& columns) const {
    return lattice_from(series(columns[0]), series(columns[1]), series(columns[2]), options_.limits).has_value();
  }

  /// Of the heights and then the positions. A position without a unit is a count if there is a spacing to go with it.
  std::vector<double> units_of(const Columns& columns) const {
    std::vector<double> units;
    std::string lacking;
    for (std::size_t i = 0; i < columns.size(); ++i) {
      const TableColumn& column = table_.columns[columns[i]];
      const bool is_height = i + 1 == columns.size();
      const bool counts = !is_height && is_listed(lower_case(column.unit.empty() ? column.name : column.unit),
                                                  "|px|pixel|index|point|row|col|column|");
      auto unit_um = column.unit.empty() ? column.length_unit_um() : stated_unit_um(column.unit);
      if (!unit_um && !counts && !column.unit.empty() && column.unit != "-") refuse_unit(column);
      if (!unit_um && !counts) unit_um = is_height ? header_.z_unit_um : i == 0 ? header_.x_unit_um : header_.y_unit_um;
      if (!unit_um && !counts) unit_um = is_height ? options_.z_unit_um : options_.xy_unit_um;
      if (!unit_um && !is_height && (counts || options_.dx_um)) unit_um = 0;
      if (!unit_um && (is_height || lacking.empty()))
        lacking += is_height ? lacking.empty() ? "`z_unit`" : " and `z_unit`" : "`xy_unit`";
      units.push_back(unit_um.value_or(0));
    }
    if (!lacking.empty()) throw Refusal(fmt::format("does not state the unit of each column; give {}", lacking));
    return units;
  }

  [[noreturn]] void refuse_unit(const TableColumn& column) const {
    if (is_unit_row({column.unit})) {
      throw OtherValues(fmt::format("{} has values in {}, which are no lengths; export the positions and heights.",
                                    table_.source, excerpt(column.unit)));
    }
    throw Refusal(
        fmt::format("gives the unit '{}', which is no known length; correct the heading", excerpt(column.unit)));
  }

  void warn_of_other_units(const std::vector<double>& units, std::vector<std::string>& warnings) const {
    const auto check = [&](std::optional<double> given_um, double used_um, std::string_view origin) {
      if (!given_um || used_um == 0 || *given_um == used_um) return;
      warnings.push_back(
          worded(fmt::format("The file states a unit of {}, so {} was not used.", format_length(used_um), origin)));
    };
    check(options_.z_unit_um, units.back(), "`z_unit`");
    check(header_.z_unit_um, units.back(), "the other unit in its title");
    if (units.size() > 1) check(options_.xy_unit_um, units.front(), "`xy_unit`");
  }

  /// Those that the file names; the usual ones and that of the options follow when the heights stand alone.
  void remove_stated_markers(std::size_t first, std::size_t end) {
    for (const double marker : header_.markers) {
      for (std::size_t row = 0; row < table_.rows(); ++row)
        std::replace(&table_.value(row, first), &table_.value(row, end - 1) + 1, marker, unmeasured);
    }
  }

  Scan from_columns(const Columns& columns) {
    const std::size_t heights = columns.back();
    remove_stated_markers(heights, heights + 1);
    remove_markers(std::span(table_.values).subspan(heights), width(), options_, table_.warnings);
    trim_rows(table_, columns, options_);
    header_ = Header(table_);
    const std::vector<double> units = units_of(columns);
    warn_of_other_units(units, table_.warnings);
    if (columns.size() == 1) {
      if (is_result_symbol(table_.columns[heights].name))
        table_.warnings.emplace_back("The heights are headed like a result; if the first of them is one, remove it.");
      table_.keep_columns(columns);
      Scan scan = matrix_from(std::move(table_), {.dy_um = header_.dx_um.value_or(0)}, options_);
      scale(scan.surface.heights(), units.back());
      scan.surface = transposed(scan.surface);
      scan.format = "z";
      return scan;
    }
    check_position_cells(table_, std::span(columns).first(columns.size() - 1), heights);
    check_height_cells(table_, heights, 1, table_.warnings);
    const Series x = series(columns[0], units[0]);
    const Series z = series(heights, units.back());
    Scan scan = columns.size() == 2 ? profile_from(x, z, options_.limits)
                                    : surface_from(x, series(columns[1], units[1]), z, options_);
    scan.format = columns.size() == 2 ? "xz" : "xyz";
    scan.warnings.insert(scan.warnings.begin(), table_.warnings.begin(), table_.warnings.end());
    return scan;
  }

  /// Converts the columns of a matrix to the unit that it returns.
  double unify_heights(std::optional<double> stated_um = {}) {
    header_ = Header(table_);
    remove_stated_markers(0, width());
    for (std::size_t column = width(); column-- > 0;) {
      const auto own_um = table_.columns[column].length_unit_um();
      if (!stated_um) stated_um = own_um;
      for (std::size_t row = 0; own_um && own_um != stated_um && row < table_.rows(); ++row)
        table_.value(row, column) *= *own_um / *stated_um;
    }
    const double unit_um = stated_um.value_or(header_.z_unit_um.value_or(options_.z_unit_um.value_or(0)));
    if (unit_um == 0)
      throw Refusal("does not state the unit of its heights; give it with `z_unit`, and any spacing with `spacing`");
    warn_of_other_units({unit_um}, table_.warnings);
    return unit_um;
  }

  Scan plain_matrix() {
    const double unit_um = unify_heights();
    trim_means(table_);
    const Grid steps{.dx_um = header_.dx_um.value_or(options_.dx_um.value_or(0)),
                     .dy_um = header_.dy_um.value_or(options_.dy_um.value_or(options_.dx_um.value_or(0)))};
    Scan scan = matrix_from(std::move(table_), steps, options_);
    scale(scan.surface.heights(), unit_um);
    scan.format = "matrix";
    return scan;
  }

  /// With x along the first row or in the headings, and y down the first column.
  std::optional<Scan> matrix_with_axes() {
    if (width() < 4 || table_.rows() < 3) return std::nullopt;
    const bool in_headings = cell_number(table_.columns[1].heading).has_value();
    const std::size_t first = in_headings ? 0 : 1;
    std::vector<double> x = row_of(table_, 0, 1).copy();
    for (std::size_t i = 1; in_headings && i < width(); ++i)
      x[i - 1] = cell_number(table_.columns[i].heading).value_or(unmeasured);
    const std::vector<double> y = Series{series(0).values.subspan(first * width()), width()}.copy();
    // The edges of a tilted plane are even too, but then so is the rest.
    const bool is_plane = !in_headings && !std::isnan(table_.value(0, 0)) && is_even(row_of(table_, 1, 1));
    if (!is_even({x}) || !is_even({y}) || is_plane || (!in_headings && !unit_in(table_.text(0, 1)).empty()))
      return std::nullopt;

    const TableColumn corner = in_headings ? table_.columns[0] : column_from(table_.text(0, 0), "");
    std::string corner_name = lower_case(corner.name);
    std::erase(corner_name, ' ');
    const bool corner_is_height = axis_named(corner) == 'z';
    auto lateral_um = corner_is_height ? std::nullopt : corner.length_unit_um();
    if (!lateral_um) lateral_um = header_.x_unit_um;
    table_.keep_rows(first, table_.rows());
    table_.keep_columns(1, width());
    if (corner_name.empty() && !lateral_um && counts_up({x}) && counts_up({y})) {  // as pandas numbers them
      if (options_.dx_um || header_.dx_um || !options_.xy_unit_um) return plain_matrix();
      table_.warnings.emplace_back(
          worded("The numbers of the rows and columns were taken for positions; if they are none, give `spacing`."));
    }
    if (!lateral_um) lateral_um = options_.xy_unit_um;
    if (!lateral_um && !options_.dx_um) throw Refusal("does not state the unit of x and y; give it with `xy_unit`");
    const double unit_um = unify_heights(corner_is_height ? corner.length_unit_um() : std::nullopt);
    std::vector<std::string>& warnings = table_.warnings;
    check_height_cells(table_, 0, width(), warnings);
    std::vector<double> points;
    for (std::size_t row = 0; row < y.size(); ++row) {
      for (std::size_t i = 0; i < x.size(); ++i) points.insert(points.end(), {x[i], y[row], table_.value(row, i)});
    }
    const std::span all(points);
    remove_markers(all.subspan(2), 3, options_, warnings);
    Series along_rows{all, 3, lateral_um.value_or(0)};
    Series down_columns{all.subspan(1), 3, along_rows.unit_um};
    if (corner_name == "x\\y") std::swap(along_rows, down_columns);
    if (corner_name == "x/y")
      warnings.emplace_back("The first row was taken for x; write x\\y in the corner if it is y.");
    Scan scan = surface_from(along_rows, down_columns, {all.subspan(2), 3, unit_um}, options_);
    scan.format = "matrix";
    scan.warnings.insert(scan.warnings.begin(), warnings.begin(), warnings.end());
    return scan;
  }

  Table table_;
  const Source& source_;
  const ReadOptions& options_;
  Header header_;
};

}  // namespace

Scan scan_from(Table table, const Source& source) { return TableScan(std::move(table), source).read(); }

Scan read_text_table(Source& source) {
  return scan_from(parse_table(source.take_text(), utf8(source.path), table_options(source.options)), source);
}

}  // namespace asperity::io
