// Python's face of cpp/talkers. The GIL is released, so threads can share a recording's excerpts.
#include "python/talkers.h"

#include <pybind11/numpy.h>
#include <pybind11/stl.h>

#include "talkers/kernels.h"
#include "talkers/places.h"

namespace py = pybind11;

namespace frontend {
namespace {

using FloatArray = py::array_t<float, py::array::c_style | py::array::forcecast>;

Excerpt as_excerpt(const FloatArray& rows) {
  if (rows.ndim() != 2 || rows.shape(0) < 1 || rows.shape(1) < 2) {
    throw std::invalid_argument("an excerpt needs samples of a microphone and of a denoiser");
  }
  return {rows.data(), rows.shape(0), static_cast<int>(rows.shape(1)) - 1};
}

FloatArray as_array(const Matrix& matrix) {
  return FloatArray({matrix.rows, matrix.columns}, matrix.values.data());
}

template <class Function>
auto without_gil(Function function) {
  const py::gil_scoped_release release;
  return function();
}

std::unique_ptr<Locator> make_locator(const py::bytes& plan, const FloatArray& background) {
  return chosen_talker_kernels().make_locator(Parameters::from_bytes(plan), as_excerpt(background));
}

// Windows x bands x values.
py::array signatures(const Locator& locator, const FloatArray& rows) {
  const Excerpt excerpt = as_excerpt(rows);
  const Matrix found = without_gil([&] { return locator.signatures(excerpt); });
  return as_array(found).reshape({found.rows, locator.bands(), found.columns / locator.bands()});
}

py::tuple separate(const py::bytes& bytes, const FloatArray& rows, const FloatArray& labels) {
  if (labels.ndim() != 2 || !labels.size()) throw std::invalid_argument("there are no labels");
  const Parameters plan = Parameters::from_bytes(bytes);
  const Excerpt excerpt = as_excerpt(rows);
  const Matrix given{static_cast<int>(labels.shape(0)),
                     static_cast<int>(labels.shape(1)),
                     {labels.data(), labels.data() + labels.size()}};
  const TalkerKernels kernels = chosen_talker_kernels();
  const Separated result = without_gil([&] { return kernels.separate(plan, excerpt, given); });
  return py::make_tuple(as_array(result.tracks), as_array(result.shares));
}

}  // namespace

void bind_talkers(py::module_& module) {
  py::class_<Locator>(module, "Locator").def(py::init(&make_locator)).def("signatures", signatures);
  py::class_<Places>(module, "Places")
      .def(py::init<>())
      .def("add",
           [](Places& places, const FloatArray& signature, int64_t window) {
             if (signature.ndim() != 2) throw std::invalid_argument("a signature has bands");
             places.add(signature.data(), static_cast<int>(signature.shape(0)),
                        static_cast<int>(signature.shape(1)), window);
           })
      .def("talkers", &Places::talkers);
  module.def("separate", separate);
}

}  // namespace frontend
