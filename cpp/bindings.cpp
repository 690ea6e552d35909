// The only file that knows Python. Whole arrays cross the boundary, with the GIL released.
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <chrono>
#include <mutex>

#include "analysis/resample.h"
#include "engine.h"
#include "interrupt.h"
#include "post/filters.h"
#include "post/mapper.h"
#include "post/sliding.h"

namespace py = pybind11;

namespace frontend {
namespace {

using FloatArray = py::array_t<float, py::array::c_style | py::array::forcecast>;
using ShortArray = py::array_t<int16_t, py::array::c_style | py::array::forcecast>;
using FlagArray = py::array_t<bool, py::array::c_style | py::array::forcecast>;

// Python's handlers need the GIL, which is too dear to take at every call.
void run_signal_handlers() {
  using Clock = std::chrono::steady_clock;
  thread_local Clock::time_point due;
  if (Clock::now() < due) return;
  const py::gil_scoped_acquire acquire;
  due = Clock::now() + std::chrono::milliseconds(100);
  if (PyErr_CheckSignals() != 0) throw py::error_already_set();
}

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
  if (array.ndim() != 2) throw py::type_error("a matrix has two dimensions");
  to.rows = static_cast<int>(array.shape(0));
  to.columns = static_cast<int>(array.shape(1));
  read(array, to.values);
}

void read(py::handle from, Parameters& to);

template <class T>
void read_key(const std::string& key, py::handle from, T& to) {
  try {
    read(from, to);
  } catch (const std::invalid_argument&) {
    throw;  // It names a key further in.
  } catch (const std::exception&) {
    refuse_plan(key, "has the wrong type or shape");
  }
}

template <class T>
void read_each(py::handle from, std::map<std::string, T>& to) {
  for (const auto& [name, value] : from.cast<py::dict>()) {
    const auto key = name.template cast<std::string>();
    read_key(key, value, to[key]);
  }
}

void read(py::handle from, Parameters& to) {
  read_each(from.attr("numbers"), to.numbers);
  read_each(from.attr("choices"), to.choices);
  read_each(from.attr("arrays"), to.arrays);
}

// Copies the fields of frontend._plan's tuples, which have the same names.
Plan read_plan(py::handle analysis, py::handle enhancement, py::handle outputs) {
  Plan plan;
#define READ(part, field) read_key(#field, part.attr(#field), plan.part.field)
  READ(analysis, frame_length);
  READ(analysis, frame_shift);
  READ(analysis, fft_size);
  READ(analysis, snip_edges);
  READ(analysis, cover_edges);
  READ(analysis, centre_on_shifts);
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
  READ(analysis, lpc_form);
  READ(analysis, loudness_exponent);
  READ(analysis, equal_loudness);
  READ(analysis, least_log_error);
  READ(analysis, raw_spectrum);
  READ(analysis, energy_column);
  READ(analysis, energy_replaces);
  READ(analysis, raw_energy);
  READ(analysis, energy_floor);
  READ(analysis, log_energy_floor);
  READ(enhancement, method);
  READ(enhancement, strength);
  READ(enhancement, log_gain_floor);
  READ(enhancement, keep_noise);
  READ(enhancement, power_exponent);
  READ(enhancement, seed);
#undef READ
  read_key<Parameters>("parameters", enhancement.attr("parameters"), plan.enhancement);
  read_each(outputs, plan.outputs);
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
  BoundStream(std::shared_ptr<Engine> engine, const std::string& key, Decisions speech)
      : engine_(std::move(engine)),
        stream_(engine_->open(key, std::move(speech))),
        cursors_(engine_->outputs().size()) {
    for (const OutputShape& output : engine_->outputs()) names_.emplace_back(output.name);
    arrays_.reserve(names_.size());
  }

  py::dict push(const py::array& audio, float scale, bool last) {
    if (py::isinstance<py::array_t<int16_t>>(audio)) {
      const ShortArray held(audio);
      return run(Samples{held.data(), nullptr, held.size(), scale}, last);
    }
    const FloatArray held(audio);
    return run(Samples{nullptr, held.data(), held.size(), scale}, last);
  }

  py::dict push_bands(const FloatArray& log_bands, const FlagArray& silent, bool last) {
    if (log_bands.ndim() != 2 || log_bands.shape(1) != engine_->bands() ||
        silent.size() != log_bands.shape(0)) {
      throw std::invalid_argument("the matrix does not match the filterbank");
    }
    return run(LogBands{log_bands.data(), silent.data(), silent.size()}, last);
  }

 private:
  template <class Input>
  py::dict run(const Input& input, bool last) {
    // Without the GIL, only this lock keeps two threads from overrunning each other's rows.
    const std::unique_lock<std::mutex> lock(mutex_, std::try_to_lock);
    if (!lock) throw std::invalid_argument("two threads pushed to one stream at once");
    if (!stream_) throw std::invalid_argument("the stream has ended; open a new one");

    // A stream that has failed midway, like one that has finished, takes no more input.
    std::unique_ptr<Stream> stream = std::move(stream_);
    for (size_t i = 0; i < names_.size(); ++i) {
      const py::ssize_t rows = stream->most_rows(i, input), columns = engine_->outputs()[i].columns;
      arrays_.push_back(FloatArray({rows, columns}));
      cursors_[i] = arrays_[i].mutable_data();
    }
    {
      const py::gil_scoped_release release;
      stream->push(input, last, cursors_.data());
    }
    py::dict outputs;
    for (size_t i = 0; i < names_.size(); ++i) {
      FloatArray& array = arrays_[i];
      const py::ssize_t columns = array.shape(1), rows = (cursors_[i] - array.data()) / columns;
      if (rows < array.shape(0)) array.resize({rows, columns}, false);
      outputs[names_[i]] = array;
    }
    arrays_.clear();
    if (!last) stream_ = std::move(stream);
    return outputs;
  }

  std::shared_ptr<Engine> engine_;
  std::unique_ptr<Stream> stream_;
  std::vector<py::str> names_;
  // Scratch for one push, kept so that short pushes allocate less.
  std::vector<FloatArray> arrays_;
  std::vector<float*> cursors_;
  std::mutex mutex_;
};

std::unique_ptr<PitchTracker> make_pitch_tracker(py::handle from, const std::string& set) {
  PitchPlan plan;
#define READ(field) read_key(#field, from.attr(#field), plan.field)
  READ(frame_length);
  READ(frame_shift);
  READ(first_start);
  READ(first_lag);
  READ(preemphasis);
  READ(interpolation);
  READ(long_lag_costs);
  READ(jump_cost);
#undef READ
  return find_instruction_set(set).make_pitch_tracker(std::move(plan));
}

FloatArray track_pitch(const PitchTracker& tracker, const FloatArray& samples,
                       const FloatArray& ballasts, const FlagArray& decides) {
  const py::ssize_t frames = decides.size();
  if (ballasts.size() != 2 * frames) throw std::invalid_argument("each frame needs two ballasts");
  FloatArray rows({frames, py::ssize_t{2}});
  float* const out = rows.mutable_data();
  {
    const py::gil_scoped_release release;
    tracker.track({samples.data(), samples.size(), frames, ballasts.data(), decides.data()}, out);
  }
  return rows;
}

class BoundResampler {
 public:
  BoundResampler(int from_rate, int to_rate, double cutoff, int zero_crossings) {
    if (std::min({from_rate, to_rate, zero_crossings}) < 1 || !(cutoff > 0)) {
      throw std::invalid_argument("the rates and the filter must be positive");
    }
    resampler_ = std::make_unique<Resampler>(from_rate, to_rate, cutoff, zero_crossings);
  }

  FloatArray push(const FloatArray& in, bool last) {
    // Taken while the GIL is held, so a second thread finds none, as does a push after a failure.
    std::unique_ptr<Resampler> resampler = std::move(resampler_);
    if (!resampler) throw std::invalid_argument("the stream has ended, or another thread has it");
    FloatArray out(resampler->ready(in.size(), last));
    float* const to = out.mutable_data();
    {
      const py::gil_scoped_release release;
      resampler->push(in.data(), in.size(), last, to);
    }
    if (!last) resampler_ = std::move(resampler);
    return out;
  }

 private:
  std::unique_ptr<Resampler> resampler_;
};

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
  check_for_interrupt = run_signal_handlers;
  module.attr("WHOLE_UTTERANCE") = kWholeUtterance;

  py::class_<BoundStream>(module, "Stream")
      .def("push", &BoundStream::push)
      .def("push_bands", &BoundStream::push_bands);

  py::class_<Engine, std::shared_ptr<Engine>>(module, "Engine")
      .def(py::init([](py::handle analysis, py::handle enhancement, py::handle outputs,
                       const std::string& set) {
        return std::shared_ptr<Engine>(
            find_instruction_set(set).make_engine(read_plan(analysis, enhancement, outputs)));
      }))
      .def_property_readonly("columns",
                             [](const Engine& engine) {
                               std::map<std::string, int> columns;
                               for (const OutputShape& output : engine.outputs())
                                 columns[output.name] = output.columns;
                               return columns;
                             })
      .def_property_readonly("delay", &Engine::delay)
      .def(
          "open",
          [](std::shared_ptr<Engine> engine, const std::string& key, Decisions speech) {
            return std::make_unique<BoundStream>(std::move(engine), key, std::move(speech));
          },
          py::arg("key"), py::arg("speech") = py::none());

  py::class_<PitchTracker>(module, "PitchTracker")
      .def(py::init(&make_pitch_tracker))
      .def("track", &track_pitch);

  py::class_<BoundResampler>(module, "Resampler")
      .def(py::init<int, int, double, int>())
      .def("push", &BoundResampler::push);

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

  module.def("fir",
             [](const FloatArray& in, int64_t begin, int64_t end, const std::vector<double>& taps) {
               return run_on_rows(in, begin, end,
                                  [&](const RowSpan& rows, float* out) { fir(rows, taps, out); });
             });

  module.def("arma", [](const FloatArray& in, int order) {
    return run_on_rows(in, 0, in.shape(0),
                       [&](const RowSpan& rows, float* out) { arma(rows, order, out); });
  });

  module.def("sliding",
             [](const FloatArray& in, int64_t begin, int64_t end, const std::string& statistic,
                int64_t history, int64_t least_end, int64_t offset) {
               return run_on_rows(in, begin, end, [&](const RowSpan& rows, float* out) {
                 sliding(rows, statistic, {history, least_end, offset}, out);
               });
             });
}

}  // namespace frontend
