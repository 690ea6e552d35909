// Only this folder knows Python. Whole arrays cross the boundary, with the GIL released.
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <chrono>
#include <mutex>

#include "engine.h"
#include "exported_plan.h"
#include "interrupt.h"
#include "python/talkers.h"
#include "turns.h"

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

class BoundStream {
 public:
  BoundStream(std::shared_ptr<Engine> engine, StreamOptions options)
      : engine_(std::move(engine)),
        stream_(engine_->open(std::move(options))),
        cursors_(engine_->outputs().size()) {
    for (const std::string& name : engine_->outputs()) names_.emplace_back(name);
    arrays_.reserve(names_.size());
  }

  int columns() const { return stream_->columns(0); }

  std::vector<Finding> findings() {
    const auto lock = hold();
    return stream_->findings();
  }

  py::dict push(const py::array& input, float scale, bool last) {
    if (input.ndim() != 1 && input.ndim() != 2)
      throw std::invalid_argument("the input is no matrix");
    const int channels = input.ndim() == 2 ? static_cast<int>(input.shape(1)) : 1;
    if (py::isinstance<py::array_t<int16_t>>(input)) {
      const ShortArray held(input);
      return run({held.data(), nullptr, held.shape(0), channels, scale}, last);
    }
    const FloatArray held(input);
    return run({nullptr, held.data(), held.shape(0), channels, scale}, last);
  }

 private:
  // Without the GIL, only this lock keeps two threads from overrunning each other's rows.
  std::unique_lock<std::mutex> hold() {
    std::unique_lock<std::mutex> lock(mutex_, std::try_to_lock);
    if (!lock) throw std::invalid_argument("two threads pushed to one stream at once");
    return lock;
  }

  py::dict run(const Samples& input, bool last) {
    const auto lock = hold();
    arrays_.clear();
    for (size_t i = 0; i < names_.size(); ++i) {
      const py::ssize_t rows = stream_->most_rows(i, input.count, last);
      arrays_.push_back(FloatArray({rows, py::ssize_t{stream_->columns(i)}}));
      cursors_[i] = arrays_[i].mutable_data();
    }
    {
      const py::gil_scoped_release release;
      stream_->push(input, last, cursors_.data());
    }
    py::dict outputs;
    for (size_t i = 0; i < names_.size(); ++i) {
      FloatArray& array = arrays_[i];
      const py::ssize_t columns = array.shape(1), rows = (cursors_[i] - array.data()) / columns;
      if (rows < array.shape(0)) array.resize({rows, columns}, false);
      outputs[names_[i]] = array;
    }
    arrays_.clear();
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

py::list decide_turns(TurnDecider& decider, const FloatArray& probabilities, const TurnRules& rules,
                      bool last) {
  py::list events;
  const auto keep = [&](std::optional<TurnEvent> event) {
    if (event) events.append(py::make_tuple(event->is_start, event->seconds));
  };
  for (py::ssize_t i = 0; i < probabilities.size(); ++i) {
    keep(decider.push(probabilities.data()[i], rules));
  }
  if (last) keep(decider.finish());
  return events;
}

}  // namespace

PYBIND11_MODULE(_core, module) {
  check_for_interrupt = run_signal_handlers;

  // The core throws this for all bad input.
  py::register_local_exception_translator([](std::exception_ptr thrown) {
    try {
      if (thrown) std::rethrow_exception(thrown);
    } catch (const std::invalid_argument& error) {
      py::set_error(py::module_::import("frontend._errors").attr("FrontendError"), error.what());
    }
  });

  py::class_<Finding>(module, "Finding")
      .def_readonly("channel", &Finding::channel)
      .def_property_readonly(
          "lag",
          [](const Finding& found) { return found.kind == Finding::kShifted ? found.amount : 0; })
      .def_property_readonly("is_warning", &Finding::is_warning)
      .def_property_readonly("text", &Finding::text);

  py::class_<BoundStream>(module, "Stream")
      .def("findings", &BoundStream::findings)
      .def_property_readonly("columns", &BoundStream::columns)
      .def("push", &BoundStream::push);

  py::class_<Engine, std::shared_ptr<Engine>>(module, "Engine")
      .def(py::init([](const py::bytes& plan) {
        return std::make_shared<Engine>(Parameters::from_bytes(plan), chosen_instruction_set());
      }))
      .def_property_readonly("delay",
                             [](const Engine& engine) -> std::optional<int64_t> {
                               if (engine.delay() == kWholeUtterance) return std::nullopt;
                               return engine.delay();
                             })
      .def(
          "open",
          [](std::shared_ptr<Engine> engine, const std::string& key, int channels, Decisions speech,
             bool same_length) {
            StreamOptions options{channels, key, std::move(speech), same_length};
            return std::make_unique<BoundStream>(std::move(engine), std::move(options));
          },
          py::arg("key") = "", py::arg("channels") = 1, py::arg("speech") = py::none(),
          py::arg("same_length") = false)
      .def_property_readonly("outputs", &Engine::outputs)
      .def("length", &Engine::length);

  py::class_<PitchTracker>(module, "PitchTracker")
      .def(py::init([](const py::bytes& plan) {
        return chosen_instruction_set().make_pitch_tracker(Parameters::from_bytes(plan));
      }))
      .def("track", &track_pitch);

  py::class_<ExportedPlan>(module, "ExportedPlan")
      .def(py::init<std::string_view>())
      .def_property_readonly("kind", &ExportedPlan::kind)
      .def_property_readonly("release", &ExportedPlan::release)
      .def_property_readonly("settings",
                             [](const ExportedPlan& plan) { return py::bytes(plan.settings()); })
      .def_property_readonly("fewest_channels", &ExportedPlan::fewest_channels)
      .def_property_readonly("rates", &ExportedPlan::rates)
      .def("rows_per_second", &ExportedPlan::rows_per_second)
      .def("engine", [](const ExportedPlan& plan, int rate) {
        return std::make_shared<Engine>(plan.at(rate), chosen_instruction_set());
      });

  py::class_<TurnRules>(module, "TurnRules")
      .def(py::init<double, double, double>(), py::arg("threshold"), py::arg("min_speech"),
           py::arg("min_pause"));
  py::class_<TurnDecider>(module, "TurnDecider").def(py::init<double>()).def("push", &decide_turns);

  bind_talkers(module);

  module.def("instruction_set", [] { return chosen_instruction_set().name; });
  module.def("instruction_sets", [] {
    std::vector<std::string> names;
    for (const InstructionSet& set : supported_instruction_sets()) names.push_back(set.name);
    return names;
  });

  module.def("evaluate", [](const std::string& function, const FloatArray& in) {
    FloatArray out(in.size());
    chosen_instruction_set().evaluate(function, in.data(), out.mutable_data(), in.size());
    return out;
  });
}

}  // namespace frontend
