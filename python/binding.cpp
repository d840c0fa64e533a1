// The module asperity._core. All that makes it pleasant to call is in the Python package.
#include <atomic>
#include <filesystem>

#include "asperity/batch.hpp"
#include "asperity/calibrate.hpp"
#include "asperity/compare_scans.hpp"
#include "asperity/fit.hpp"
#include "asperity/simulation_report.hpp"
#include "asperity/threads.hpp"
#include "asperity/version.hpp"
#include "asperity/wear_scans.hpp"
#include "python/conversions.hpp"

namespace asperity::python {
namespace {

using Path = std::filesystem::path;
using Paths = std::vector<Path>;

/// Shared between the thread that works and the one that watches it, so that the work never needs the GIL.
struct Job {
  std::size_t threads = 0;
  std::atomic<std::size_t> done = 0;
  std::atomic<std::size_t> all = 0;
  std::atomic<bool> cancelled = false;

  Progress progress() {
    return [this](std::size_t finished, std::size_t count) {
      all = count;
      done = finished;
      if (cancelled) throw Cancelled();
    };
  }

  template <class Work>
  auto run(const Work& work) const {
    const nb::gil_scoped_release released;
    std::optional<decltype(work())> result;
    with_threads(threads, [&] { result = work(); });
    return std::move(result).value();
  }
};

/// The recipe's file, if any, and the settings to impose on it.
using RecipeParts = std::pair<std::optional<Path>, Settings>;

Recipe to_recipe(const RecipeParts& parts) {
  Recipe recipe = parts.first ? read_recipe(*parts.first) : Recipe{};
  recipe.impose(parts.second);
  return recipe;
}

/// The process's file, if any, and the keys to set.
using ProcessParts = std::pair<std::optional<Path>, ProcessOverrides>;

Process to_process(const ProcessParts& parts) {
  return parts.first ? read_process(*parts.first, parts.second) : parse_process("", parts.second, ".");
}

void raise_in_python(const std::exception_ptr& thrown, void* /*payload*/) {
  const auto raise = [](const char* kind, const Error& error) {
    const nb::object type = nb::module_::import_("asperity._errors").attr(kind);
    PyErr_SetObject(type.ptr(), type(text(error.what()), error.setting()).ptr());
  };
  try {
    std::rethrow_exception(thrown);
  } catch (const UsageError& error) {
    raise("UsageError", error);
  } catch (const NotAScan& error) {
    raise("NotAScan", error);
  } catch (const Error& error) {
    raise("Error", error);
  }
}

void bind_basics(nb::module_& module) {
  module.attr("version") = std::string(version());
  nb::list settings;
  for (const SettingDefinition& one : setting_definitions())
    settings.append(nb::make_tuple(text(one.key), text(one.placeholder), text(one.help), one.repeatable));
  module.attr("settings") = settings;

  nb::class_<Job>(module, "Job")
      .def(nb::init<>())
      .def_rw("threads", &Job::threads)
      .def("progress", [](const Job& job) { return std::pair(job.done.load(), job.all.load()); })
      .def("cancel", [](Job& job) { job.cancelled = true; });

  nb::class_<Report>(module, "Report")
      .def("content",
           [](const Report& report, const Job& job, int format) {
             const std::string bytes = job.run([&] { return report.bytes(static_cast<ReportFormat>(format)); });
             return nb::bytes(bytes.data(), bytes.size());
           })
      .def("tables", &Report::tables)
      .def("csv", [](const Report& report, const Job& job,
                     const std::string& table) { return text(job.run([&] { return report.csv(table); })); })
      .def("publish",
           [](const Report& report, const Job& job, const Path& folder, bool pdf, bool xlsx, const std::string& plots) {
             return texts(job.run([&] { return report.publish({folder, pdf, xlsx, plots}); }).warnings);
           });
}

void bind_scans(nb::module_& module) {
  module.def("read_scan", [](const Job& job, const Path& file, const RecipeParts& recipe) {
    const std::u8string name = file.generic_u8string();
    const Settings settings = to_recipe(recipe).settings_for(std::string(name.begin(), name.end()));
    return from_scan(job.run([&] { return read_scan(file, scan_options(settings).read); }));
  });
  module.def("write_scan", [](const Job& job, const Path& file, const ScanParts& parts) {
    const Scan scan = to_scan(parts);
    return texts(job.run([&] { return write_scan(file, scan); }));
  });
  module.def("settings_for",
             [](const RecipeParts& recipe, const std::string& file) { return to_recipe(recipe).settings_for(file); });
  module.def("crop", [](const SurfaceParts& parts, const Settings& settings) {
    return from_surface(crop(to_surface(parts), scan_options(settings).read.crop.value_or(Region{})));
  });
  module.def("remove_form", [](const Job& job, const SurfaceParts& parts, const Settings& settings) {
    FormRemoval result =
        job.run([&] { return remove_form(to_surface(parts), scan_options(settings).evaluation.form); });
    return nb::make_tuple(from_surface(std::move(result.surface)), texts(result.warnings));
  });
  module.def("filter", [](const Job& job, const SurfaceParts& parts, bool keeps_long_waves, const Settings& settings) {
    const EvaluationOptions chosen = scan_options(settings).evaluation;
    const FilterOptions options{chosen.lambda_c_um.value_or(0), chosen.filter,
                                chosen.ends.value_or(EndTreatment::linear), chosen.truncation, chosen.tension};
    Filtered result = job.run([&] { return (keeps_long_waves ? low_pass : high_pass)(to_surface(parts), options); });
    return nb::make_tuple(from_surface(std::move(result.surface)), texts(result.warnings));
  });
  module.def("remove_spikes", [](const Job& job, const SurfaceParts& parts, double threshold) {
    return from_surface(job.run([&] { return remove_spikes(to_surface(parts), threshold).surface; }));
  });
  module.def("fill_gaps", [](const Job& job, const SurfaceParts& parts) {
    return from_surface(job.run([&] { return fill_gaps(to_surface(parts)).surface; }));
  });
  module.def("power_spectrum", [](const Job& job, const SurfaceParts& parts) {
    const PowerSpectrum spectrum = job.run([&] { return power_spectrum(to_surface(parts)); });
    return std::pair(spectrum.frequency_per_um, spectrum.density_um3);
  });
  module.def("material_ratio_curve", [](const Job& job, const SurfaceParts& parts, std::size_t points) {
    const AbbottCurve curve = job.run([&] { return material_ratio_curve(to_surface(parts), points); });
    return std::pair(curve.ratio_pct, curve.height_um);
  });
  module.def("evaluate", [](const Job& job, const ScanParts& parts, const Settings& settings) {
    const ScanOptions options = scan_options(settings);
    Scan scan = to_scan(parts);
    const auto result =
        std::make_shared<const Evaluation>(job.run([&] { return evaluate(std::move(scan), options.evaluation); }));
    return nb::make_tuple(report_of(result, options.report_unit), surface_view<const double>(result->primary, result),
                          surface_view<const double>(result->roughness, result));
  });
  module.def("analyze", [](Job& job, const Paths& paths, const RecipeParts& recipe, const nb::dict& values) {
    BatchOptions options{.recipe = to_recipe(recipe), .progress = job.progress()};
    take(values, "out", options.out);
    take(values, "pages", options.with_pages);
    return job.run([&] { return analyze(paths, options).report(); });
  });
}

CompareOptions to_compare_options(const nb::dict& values) {
  CompareOptions options;
  take(values, "rigid", options.comparison.rigid);
  take(values, "trace_angle", options.comparison.trace_angle_deg);
  take(values, "sections", options.sections_deg);
  take(values, "model", options.model);
  take(values, "force", options.prediction.force_n);
  take(values, "seed", options.prediction.seed);
  std::optional<std::pair<std::string, std::string>> reference;
  take(values, "reference", reference);
  if (reference) options.set_reference(reference->first, reference->second);
  return options;
}

void bind_machining(nb::module_& module) {
  module.def(
      "simulate", [](const Job& job, const ProcessParts& process, const RecipeParts& recipe, const nb::dict& values) {
        SimulationJob simulation{to_process(process)};
        std::optional<std::string> model;
        take(values, "model", model);
        if (model) simulation.model = parse_stochastic_model(*model);
        take(values, "seed", simulation.options.seed);
        take(values, "force", simulation.force_n);
        take(values, "realisations", simulation.realisations);
        take(values, "at", simulation.at);
        simulation.evaluation = simulation_evaluation(to_recipe(recipe).settings, simulation.model);
        SimulationResult result = job.run([&] { return predict(simulation); });
        const nb::tuple scan = from_scan(simulated_scan(result));
        const nb::object kinematic = from_surface(result.kinematic.surface);
        return nb::make_tuple(job.run([&] { return simulation_report(std::move(result), {.with_surface = true}); }),
                              scan, kinematic);
      });
  module.def("compare", [](const Job& job, const ScanParts& parts, const std::string& name,
                           const std::variant<SurfaceParts, ProcessParts>& with, const Settings& settings,
                           const nb::dict& values) {
    const Scan scan = to_scan(parts);
    const CompareOptions options = to_compare_options(values);
    ScanComparison result = job.run([&] {
      const auto* const simulated = std::get_if<SurfaceParts>(&with);
      return simulated != nullptr
                 ? compare_scan(scan, to_surface(*simulated), settings, options, name)
                 : compare_scan(scan, to_process(std::get<ProcessParts>(with)), settings, options, name);
    });
    Comparison& found = result.comparison;
    return nb::make_tuple(result.report, from_surface(std::move(found.measured)),
                          from_surface(std::move(found.kinematic)), from_surface(std::move(found.residual)),
                          from_surface(std::move(found.stochastic)));
  });
  module.def("compare_files",
             [](Job& job, const Paths& paths, const Path& process, const RecipeParts& recipe, const nb::dict& values) {
               const CompareJob files{.paths = paths,
                                      .process = process,
                                      .recipe = to_recipe(recipe),
                                      .options = to_compare_options(values),
                                      .progress = job.progress()};
               return job.run([&] { return compare_files(files).report; });
             });
  module.def("measure_wear", [](Job& job, const Paths& paths, const Path& earlier, const RecipeParts& recipe) {
    const WearJob files{.paths = paths, .earlier = earlier, .recipe = to_recipe(recipe), .progress = job.progress()};
    return job.run([&] { return measure_wear_files(files).report; });
  });
  module.def("check_stochastic_model", [](const Path& file) { return read_stochastic_model(file).text(); });
  module.def("write_stochastic_model", [](const Path& file, const std::string& model) {
    write_stochastic_model(file, parse_stochastic_model(model));
  });
  module.def("calibrate",
             [](Job& job, nb::handle runs, const Path& process, const std::map<std::string, ScanParts>& scans,
                const RecipeParts& recipe, const nb::dict& values) {
               CalibrationOptions options{
                   .runs = to_table(runs), .process = process, .recipe = to_recipe(recipe), .progress = job.progress()};
               for (const auto& [name, parts] : scans) options.scans[name] = to_scan(parts);
               bool is_denkena = false;
               take(values, "denkena", is_denkena);
               if (is_denkena) options.method = ModelMethod::denkena;
               take(values, "predictors", options.predictors);
               take(values, "leave_out", options.leave_out);
               take(values, "realisations", options.realisations);
               take(values, "seed", options.seed);
               take(values, "rigid", options.rigid);
               const Calibration result = job.run([&] { return calibrate(options); });
               return nb::make_tuple(result.report, result.model ? std::optional(result.model->text()) : std::nullopt,
                                     texts(result.failures));
             });
}

void bind_fit(nb::module_& module) {
  module.def("fit", [](const Job& job, nb::handle table, const Settings& settings, const nb::dict& values) {
    FitOptions options{to_table(table), scan_options(settings).read};
    take(values, "response", options.responses);
    take(values, "factors", options.factors);
    take(values, "categorical", options.categorical);
    take(values, "run", options.run);
    take(values, "means", options.means);
    take(values, "model", options.model);
    take(values, "terms", options.terms);
    take(values, "break_factor", options.break_factor);
    take(values, "breaks", options.breaks);
    take(values, "remove_above", options.remove_above_p);
    take(values, "roles", options.roles);
    take(values, "nose_radius", options.nose_radius_um);
    const Fit result = job.run([&] { return fit(options); });
    return nb::make_tuple(result.report, result.model.text(), texts(result.warnings));
  });
  module.def("predict_empirical", [](const Path& model, const std::string& at, double confidence) {
    const EmpiricalPrediction prediction = read_empirical_model(model).predict(at, confidence);
    nb::dict values;
    for (const PredictedValue& one : prediction.values)
      values[text(one.response)] = nb::make_tuple(one.value, one.low, one.high);
    return nb::make_tuple(values, texts(prediction.warnings));
  });
}

}  // namespace
}  // namespace asperity::python

NB_MODULE(_core, module) {  // NOLINT(performance-unnecessary-value-param): the macro's own signature
  using namespace asperity::python;
  nb::set_leak_warnings(false);
  nb::register_exception_translator(raise_in_python);
  bind_basics(module);
  bind_scans(module);
  bind_machining(module);
  bind_fit(module);
}
