#pragma once

#include <pybind11/pybind11.h>

namespace frontend {

void bind_talkers(pybind11::module_& module);

}  // namespace frontend
