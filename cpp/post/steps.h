// Row steps: what is done to the features after the analysis.
#pragma once

#include "chain.h"
#include "parameters.h"

namespace frontend {

// steps.cpp has their names. The chain borrows their arrays.
Chain make_steps(const std::vector<Parameters>& steps);

}  // namespace frontend
