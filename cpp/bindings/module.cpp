// The only translation unit that includes pybind11, which is slow to compile.
#include "bindings/sampler.hpp"
#include "linalg/lapack.hpp"
#include "linalg/stopwatch.hpp"
#include "simd/dispatch.hpp"

namespace pytgp::bindings {
namespace {

template <class Function>
void take_routine(const py::capsule& capsule, Function*& slot) {
  slot = reinterpret_cast<Function*>(capsule.get_pointer());
}

void use_capsules(const py::capsule& dpotrf, const py::capsule& dtrsm, const py::capsule& dgemm) {
  Lapack table;
  take_routine(dpotrf, table.dpotrf);
  take_routine(dtrsm, table.dtrsm);
  take_routine(dgemm, table.dgemm);
  use_lapack(table);
}

py::dict kernel_families() {
  py::dict has_one_range;
  for (const std::string& name : Kernel::names()) {
    has_one_range[name.c_str()] = Kernel(name, 1, 2, 1.5).ranges == Ranges::one;
  }
  return has_one_range;
}

// Starts or stops the stopwatch. Returns the seconds and operations since the last call.
std::pair<double, std::int64_t> time_factorisations(bool running) {
  cholesky_stopwatch.running = running;
  return {1e-9 * static_cast<double>(cholesky_stopwatch.nanoseconds.exchange(0)),
          cholesky_stopwatch.operations.exchange(0)};
}

void bind(py::module_& module) {
  module.attr("LAPACK") = PYTGP_LAPACK;
#ifdef PYTGP_LINKED_LAPACK
  use_lapack(linked_lapack());
#endif
  module.def("use_lapack", &use_capsules);
  module.def("limit_blas_in_teams", &limit_blas_in_teams);

  module.attr("HAS_ONE_RANGE") = kernel_families();
  module.attr("NUGGET_FLOOR") = kNuggetFloor;
  module.attr("STEP_WIDTHS") = StepWidths().log_width.size();
  module.def("widest_lanes", &simd::widest_lanes);
  module.def("lanes", &simd::lanes);
  module.def("use_lanes", &simd::use_lanes);
  module.def("time_factorisations", &time_factorisations);

  module.def("count_rounds",
             [](const py::dict& schedule) { return read_schedule(schedule).rounds(); });
  module.def("sample", &sample);
  module.def("summarise", &summarise);
  py::class_<Posterior>(module, "Posterior")
      .def(py::init<const py::dict&, const py::dict&>())
      .def("moments", &Posterior::moments)
      .def("means", &Posterior::means)
      .def("leaves", &Posterior::leaves)
      .def("draws", &Posterior::draws)
      .def("covariance", &Posterior::covariance)
      .def("variance_reduction", &Posterior::variance_reduction)
      .def("log_marginals", &Posterior::log_marginals);
}

}  // namespace
}  // namespace pytgp::bindings

PYBIND11_MODULE(_core, module) { pytgp::bindings::bind(module); }
