// Python may exit while a daemon thread is in the core. Once it is finalising, it ends any such
// thread that asks for the GIL: by an unwinding that C++ does not survive, or with none, which
// frees the stack under the team. So just before then, we stop those calls and suspend their
// threads.
#pragma once

#include <chrono>
#include <optional>
#include <thread>

#include "bindings/arrays.hpp"

namespace pytgp::bindings {

// Its state is guarded by the GIL.
class Shutdown {
 public:
  // Other exit handlers may still wait for a fit, so ours only notes the thread. The calls stop
  // when atexit drops the handler's argument, which it does after the last handler.
  static void install() {
    const py::cpp_function note([](const py::capsule&) { exiting = std::this_thread::get_id(); });
    py::module_::import("atexit").attr("register")(note, py::capsule(&stop_calls));

    const py::module_ os = py::module_::import("os");
    if (py::hasattr(os, "register_at_fork")) {  // the callers' threads are not copied
      os.attr("register_at_fork")(py::arg("after_in_child") = py::cpp_function([] { calls = 0; }));
    }
  }

  static bool stops_this_thread() { return stopping && exiting != std::this_thread::get_id(); }

  // Python does not finalise while one of these exists.
  class Guard {
   public:
    Guard() {
      suspend_if_stopped();
      ++calls;
    }
    ~Guard() {
      --calls;
      suspend_if_stopped();
    }
    Guard(const Guard&) = delete;
    Guard& operator=(const Guard&) = delete;
  };

 private:
  static void stop_calls() {
    if (!exiting) return;  // multiprocessing drops the handlers of a new worker without a call
    stopping = true;
    while (calls > 0) {
      const py::gil_scoped_release released;
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
  }

  static void suspend_if_stopped() {
    if (!stops_this_thread()) return;
    PyEval_SaveThread();
    while (true) std::this_thread::sleep_for(std::chrono::hours(1));
  }

  static inline std::optional<std::thread::id> exiting;
  static inline bool stopping = false;
  static inline int calls = 0;
};

// Unlike py::call_guard, this covers the conversion of arrays too, where NumPy releases the GIL.
template <class Function>
auto guarded(Function function) {
  return [bound = py::cpp_function(function)](const py::args& arguments) {
    const Shutdown::Guard guard;
    return bound(*arguments);
  };
}

}  // namespace pytgp::bindings
