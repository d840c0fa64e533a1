#pragma once

#include "asperity/predict.hpp"
