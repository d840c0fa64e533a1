// Zygo DATX, an HDF5 file.
#include "io/formats/datx.hpp"

#include <cstring>

#include "io/bytes.hpp"
#include "io/formats.hpp"
#include "system/helper_program.hpp"

namespace asperity::io {
namespace {

std::string ask_datx_helper(const Source& source) {
  const auto helper = find_helper("asperity-datx");
  const std::string_view limits(reinterpret_cast<const char*>(&source.options.limits), sizeof(ReadLimits));
  auto answer = helper ? run_helper(*helper, {limits, source.bytes}) : std::nullopt;
  if (!answer) throw Refusal("needs the program asperity-datx, which could not be started; put it on the PATH");
  if (!answer->ends_with(datx::end_mark)) damaged("the HDF5 library gave up on it");
  answer->resize(answer->size() - datx::end_mark.size());
  if (answer->starts_with(datx::out_of_memory)) throw std::bad_alloc();
  if (answer->starts_with(datx::refusal)) throw Refusal(answer->substr(1));
  return std::move(*answer);
}

}  // namespace

Scan read_datx(Source& source) {
  const std::string content = ask_datx_helper(source);
  Bytes rest(content, std::endian::native);
  rest.take(sizeof datx::heights);
  datx::Head head;
  std::memcpy(&head, rest.take(sizeof head).data(), sizeof head);
  const auto height = [marker = head.no_height](double z) {
    return z == marker || (marker > 0 && z > marker) ? unmeasured : z;
  };
  Scan scan{.surface = Surface(head.grid, rest.numbers<double>(0, head.grid.size(), height))};
  rest.take(head.grid.size(), sizeof(double));
  scale(scan.surface.heights(), head.fringe_um ? *head.fringe_um : height_unit_um(rest.view(), source.options));
  flip_rows(scan);
  note(scan, "Manufacturer", "Zygo");
  return scan;
}

}  // namespace asperity::io
