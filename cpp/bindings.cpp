// The only file that knows Python. Whole arrays cross the boundary, with the GIL released.
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <mutex>

#include "analysis/resample.h"
#include "engine.h"
#include "post/filters.h"
#include "post/mapper.h"
#include "post/sliding.h"

namespace py = pybind11;

namespace frontend {
namespace {

using FloatArray = py::array_t<float, py::array::c_style | py::array::forcecast>;
using ShortArray = py::array_t<int16_t, py::array::c_style | py::array::forcecast>;
using FlagArray = py::array_t<bool, py::array::c_style | py::array::forcecast>;
using IndexArray = py::array_t<int64_t, py::array::c_style | py::array::forcecast>;

template <class T>
void read(py::handle from, T& to) {
  to = from.cast<T>();
}

void read(py::handle from, std::vector<float>& to) {
  const auto array = from.cast<FloatArray>();
  to.assign(array.data(), array.data() + array.size());
}

void read(py::handle from, Matrix& to) {
  const auto array = from.cast<FloatArray>();
  to.rows = static_cast<int>(array.shape(0));
  to.columns = static_cast<int>(array.shape(1));
  read(array, to.values);
}

void read(py::handle from, std::map<std::string, Matrix>& to) {
  for (const auto& [name, array] : from.cast<py::dict>()) read(array, to[name.cast<std::string>()]);
}

// Copies the fields of frontend._plan's two tuples, which have the same names.
Plan read_plan(py::handle analysis, py::handle enhancement) {
  Plan plan;
#define READ(part, field) read(part.attr(#field), plan.part.field)
  READ(analysis, frame_length);
  READ(analysis, frame_shift);
  READ(analysis, fft_size);
  READ(analysis, snip_edges);
  READ(analysis, offset_pole);
  READ(analysis, gaussian_dither);
  READ(analysis, uniform_dither);
  READ(analysis, repeat_dither);
  READ(analysis, remove_dc);
  READ(analysis, preemphasis);
  READ(analysis, continuous_preemphasis);
  READ(analysis, window);
  READ(analysis, use_power);
  READ(analysis, filterbank);
  READ(analysis, band_floor);
  READ(analysis, compress);
  READ(analysis, transform);
  READ(analysis, lpc_order);
  READ(analysis, loudness_exponent);
  READ(analysis, equal_loudness);
  READ(analysis, energy_column);
  READ(analysis, raw_energy);
  READ(analysis, energy_floor);
  READ(analysis, log_energy_floor);
  READ(enhancement, method);
  READ(enhancement, tracker);
  READ(enhancement, strength);
  READ(enhancement, log_gain_floor);
  READ(enhancement, power_exponent);
  READ(enhancement, seed);
  READ(enhancement, numbers);
  READ(enhancement, choices);
  READ(enhancement, arrays);
#undef READ
  return plan;
}

InstructionSet find_instruction_set(const std::string& name) {
  for (const InstructionSet& set : supported_instruction_sets()) {
    if (name == set.name) return set;
  }
  throw std::invalid_argument("this processor cannot run the instruction set " + name);
}

class BoundStream {
 public:
  BoundStream(std::shared_ptr<Engine> engine, const std::string& key)
      : engine_(std::move(engine)), stream_(engine_->open(key)) {}

  py::array push(const py::array& audio, float scale, bool last) {
    // Without the GIL, only this lock keeps two threads from overrunning each other's rows.
    const std::unique_lock<std::mutex> lock(mutex_, std::try_to_lock);
    if (!lock) throw std::invalid_argument("two threads pushed to one stream at once");
    if (!stream_) throw std::invalid_argument("the stream has ended; open a new one");

    Samples samples{nullptr, nullptr, audio.size(), scale};
    py::array held;
    if (py::isinstance<py::array_t<int16_t>>(audio)) {
      held = ShortArray(audio);
      samples.integers = static_cast<const int16_t*>(held.data());
    } else {
      held = FloatArray(audio);
      samples.floats = static_cast<const float*>(held.data());
    }

    // A stream that has failed midway, like one that has finished, takes no more audio.
    std::unique_ptr<Stream> stream = std::move(stream_);
    const py::ssize_t dimension = engine_->dimension();
    FloatArray rows({static_cast<py::ssize_t>(stream->most_rows(samples.count)), dimension});
    float* const out = rows.mutable_data();
    py::ssize_t count;
    {
      const py::gil_scoped_release release;
      count = stream->push(samples, last, out);
    }
    if (last && keeps_speech_) speech_ = stream->speech();
    if (!last) stream_ = std::move(stream);
    if (count < rows.shape(0)) rows.resize({count, dimension}, false);
    return std::move(rows);
  }

  // For a method with a speech detector. Given decisions, it uses those instead.
  void keep_speech(const Decisions& given) {
    keeps_speech_ = true;
    if (stream_) stream_->speech() = given;
  }

  const Decisions& speech() const { return speech_; }

 private:
  bool keeps_speech_ = false;
  Decisions speech_;
  std::shared_ptr<Engine> engine_;
  std::unique_ptr<Stream> stream_;
  std::mutex mutex_;
};

FloatArray band_gains(const Engine& engine, const FloatArray& log_bands, const FlagArray& silent) {
  if (log_bands.ndim() != 2 || log_bands.shape(1) != engine.bands() ||
      silent.size() != log_bands.shape(0)) {
    throw std::invalid_argument("the matrix does not match the filterbank");
  }
  FloatArray log_gains({log_bands.shape(0), log_bands.shape(1)});
  float* const out = log_gains.mutable_data();
  {
    const py::gil_scoped_release release;
    engine.band_gains(log_bands.data(), silent.data(), silent.size(), out);
  }
  return log_gains;
}

FloatArray resample_array(const FloatArray& in, int from_rate, int to_rate) {
  FloatArray out(resampled_length(in.size(), from_rate, to_rate));
  float* const to = out.mutable_data();
  {
    const py::gil_scoped_release release;
    resample(in.data(), in.size(), from_rate, to_rate, to);
  }
  return out;
}

// Runs a post kernel, which writes rows `begin` to `end` of its result, by default as wide.
template <class Kernel>
FloatArray run_on_rows(const FloatArray& in, int64_t begin, int64_t end, Kernel kernel,
                       int columns = 0) {
  if (in.ndim() != 2 || begin < 0 || begin > end || end > in.shape(0)) {
    throw std::invalid_argument("the rows lie outside the matrix");
  }
  FloatArray out({static_cast<py::ssize_t>(end - begin), columns > 0 ? columns : in.shape(1)});
  const RowSpan rows{in.data(), in.shape(0), in.shape(1), begin, end};
  float* const to = out.mutable_data();
  {
    const py::gil_scoped_release release;
    kernel(rows, to);
  }
  return out;
}

Mapper make_mapper(py::handle projection, py::handle means, py::handle half_precisions,
                   py::handle log_scales, py::handle transforms) {
  Mapper mapper;
  read(projection, mapper.projection);
  read(means, mapper.means);
  read(half_precisions, mapper.half_precisions);
  read(log_scales, mapper.log_scales);
  read(transforms, mapper.transforms);
  if (!mapper.is_consistent()) throw std::invalid_argument("the mapping's arrays do not fit");
  return mapper;
}

FloatArray apply_mapper(const Mapper& mapper, const FloatArray& in, int64_t begin, int64_t end) {
  if (in.shape(1) != mapper.projection.rows)
    throw std::invalid_argument("the rows do not fit the mapping");
  const auto kernel = [&](const RowSpan& rows, float* out) { mapper.apply(rows, out); };
  return run_on_rows(in, begin, end, kernel, mapper.transforms.columns);
}

}  // namespace

PYBIND11_MODULE(_core, module) {
  module.attr("WHOLE_UTTERANCE") = kWholeUtterance;

  py::class_<BoundStream>(module, "Stream")
      .def("push", &BoundStream::push)
      .def("keep_speech", &BoundStream::keep_speech)
      .def_property_readonly("speech", &BoundStream::speech);

  py::class_<Engine, std::shared_ptr<Engine>>(module, "Engine")
      .def(py::init([](py::handle analysis, py::handle enhancement, const std::string& set) {
        return std::shared_ptr<Engine>(
            find_instruction_set(set).make_engine(read_plan(analysis, enhancement)));
      }))
      .def_property_readonly("dimension", &Engine::dimension)
      .def_property_readonly("delay", &Engine::delay)
      .def("band_gains", &band_gains)
      .def("open", [](std::shared_ptr<Engine> engine, const std::string& key) {
        return std::make_unique<BoundStream>(std::move(engine), key);
      });

  py::class_<Mapper>(module, "Mapper").def(py::init(&make_mapper)).def("apply", &apply_mapper);

  module.def("instruction_sets", [] {
    std::vector<std::string> names;
    for (const InstructionSet& set : supported_instruction_sets()) names.push_back(set.name);
    return names;
  });

  module.def(
      "evaluate", [](const std::string& function, const FloatArray& in, const std::string& set) {
        FloatArray out(in.size());
        find_instruction_set(set).evaluate(function, in.data(), out.mutable_data(), in.size());
        return out;
      });

  module.def("resample", &resample_array);

  module.def("fir",
             [](const FloatArray& in, int64_t begin, int64_t end, const std::vector<double>& taps) {
               return run_on_rows(in, begin, end,
                                  [&](const RowSpan& rows, float* out) { fir(rows, taps, out); });
             });

  module.def("arma", [](const FloatArray& in, int order) {
    return run_on_rows(in, 0, in.shape(0),
                       [&](const RowSpan& rows, float* out) { arma(rows, order, out); });
  });

  module.def("sliding", [](const FloatArray& in, int64_t begin, int64_t end,
                           const std::string& statistic, const IndexArray& windows) {
    if (windows.size() != 2 * (end - begin)) throw std::invalid_argument("each row needs a window");
    return run_on_rows(in, begin, end, [&](const RowSpan& rows, float* out) {
      sliding(rows, statistic, windows.data(), out);
    });
  });
}

}  // namespace frontend
