#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>

#include "optimize/feed.hpp"
#include "optimize/lead.hpp"
#include "report/document.hpp"

// The optimisers' results for people and for scripts.
namespace asperity::optimize {

struct Presentation {
  report::Facts facts;
  std::vector<std::string> problems;
  report::Table table;  ///< a row for each piece or point
  std::vector<report::Chart> charts;
};

Presentation present(const FeedResult& result);
Presentation present(const LeadResult& result);

nlohmann::ordered_json to_json(const FeedResult& result);
nlohmann::ordered_json to_json(const LeadResult& result);

report::Document document(const std::string& title, const Presentation& presentation, const Outcome& outcome);

}  // namespace asperity::optimize
