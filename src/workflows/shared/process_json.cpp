#include "workflows/shared/process_json.hpp"

#include <nlohmann/json.hpp>

#include "machining/process/keys.hpp"

namespace asperity {

nlohmann::ordered_json process_json(const Process& process) {
  using Json = nlohmann::ordered_json;
  Json tables = Json::object();
  for (const machining::ProcessKey& key : machining::process_key_table()) {
    // Of a measured edge, the key holds only a description for reports.
    if (!key.value || !key.applies_to(process) || key.path == "tool.edge_file") continue;
    const auto as_json = []<class Value>(const Value& value) {
      if constexpr (std::is_same_v<Value, std::monostate>) {
        return Json();
      } else {
        return Json(value);
      }
    };
    Json value = std::visit(as_json, key.value(process));
    if (value.is_null()) continue;
    if (key.path == "tool.flutes" || key.path == "program.tool") value = value.get<int>();
    if (key.path == "program.lines") value = value.get<std::vector<int>>();
    tables[key.table()][key.name()] = std::move(value);
  }
  return tables;
}

}  // namespace asperity
