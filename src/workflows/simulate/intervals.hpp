#pragma once

#include <nlohmann/json_fwd.hpp>

#include "prediction/realisations.hpp"
#include "report/table.hpp"

namespace asperity {

nlohmann::ordered_json realisations_json(const Realisations& realisations);
report::Table realisations_table(const Realisations& realisations);

}  // namespace asperity
