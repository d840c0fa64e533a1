#pragma once

#include "asperity/evaluate.hpp"
#include "evaluation/doubts.hpp"

namespace asperity {

/// Holds a limit against the parameters of `result`, which gains any warning about it. A limit is decided only if
/// every value that the doubts leave possible gives the same answer.
LimitCheck judge(const Limit& limit, const Doubts& doubts, Evaluation& result);

/// Evaluation::undecided.
std::string undecided_reason(const std::vector<LimitCheck>& checks);

/// Whether the parameter is the height of the worst place, such as Rt, and not a mean.
bool is_worst_case(const std::string& symbol, ProfileStandard standard);

}  // namespace asperity
