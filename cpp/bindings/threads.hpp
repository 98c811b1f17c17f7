#pragma once

#include <cstdint>
#include <stdexcept>
#include <vector>

#include "bindings/arrays.hpp"
#include "bindings/shutdown.hpp"
#include "parallel/team.hpp"

namespace pytgp::bindings {

// Some BLAS libraries keep a limit for each thread, which a new thread does not inherit. These are
// the addresses of their functions that set it.
inline void limit_blas_in_teams(const std::vector<std::uintptr_t>& setters) {
  Team::prepare_members_with([setters] {
    // NOLINTNEXTLINE(performance-no-int-to-ptr)
    for (const std::uintptr_t setter : setters) reinterpret_cast<void (*)(int)>(setter)(1);
  });
}

// Runs work(team) without the GIL. Every so often, with the GIL, it handles signals such as Ctrl-C
// and calls `poll`; an exception from either stops the work. Bind its callers with `guarded`.
template <class Poll, class Work>
void run_released(int threads, const Poll& poll, const Work& work) {
  Team team(threads, [&] {
    const py::gil_scoped_acquire held;
    if (Shutdown::stops_this_thread()) throw std::runtime_error("Python is exiting");
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    poll();
  });
  const py::gil_scoped_release released;
  work(team);
}

template <class Work>
void run_released(int threads, const Work& work) {
  run_released(threads, [] {}, work);
}

}  // namespace pytgp::bindings
