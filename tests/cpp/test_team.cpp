#include <algorithm>
#include <atomic>
#include <chrono>
#include <stdexcept>
#include <thread>
#include <vector>

#include "harness.hpp"
#include "parallel/bounded_queue.hpp"
#include "parallel/team.hpp"

namespace pytgp::testing {
namespace {

// The deadline only turns a hang into a failure.
void spin_until(const std::function<bool()>& done) {
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds(60);
  while (!done()) {
    Team::checkpoint();
    check(std::chrono::steady_clock::now() < deadline, "the wait ends");
    std::this_thread::yield();
  }
}

bool all_equal(const std::vector<int>& counts, int expected) {
  return std::count(counts.begin(), counts.end(), expected) == std::ssize(counts);
}

const Test kForEach("for_each runs each task once, and a team can run again", [] {
  for (const int size : {1, 3}) {
    Team team(size);
    std::vector<int> runs(1000);
    for (const int count : {1000, 0, 1000}) team.for_each(count, [&](int task) { ++runs[task]; });
    check(all_equal(runs, 2), "each task ran once in each loop");
  }
});

const Test kWorkerError("a worker's exception stops the others and reaches the caller", [] {
  std::atomic<int> arrived = 0;
  std::atomic<int> stopped = 0;
  const std::string message = thrown_by([&] {
    Team(3).run([&] {
      if (++arrived == 3) throw std::runtime_error("from a worker");
      if (!thrown_by([] { spin_until([] { return false; }); }).starts_with("expected")) ++stopped;
    });
  });
  check(message == "from a worker", "the first exception is the one rethrown");
  check(stopped == 2, "the other two were unwound");
});

const Test kStop("an exception in the watch stops members that are asleep", [] {
  Team team(3, [] { throw std::runtime_error("interrupted"); });
  const std::string message =
      thrown_by([&] { team.run([&] { team.assist_until([] { return false; }); }); });
  check(message == "interrupted", "the watch's exception is rethrown");
});

const Test kHelpers("idle members join a shared loop", [] {
  std::atomic<int> inside = 0;
  Team(3).for_each(1, [&](int) {
    Team::share(3, [&](int) {
      ++inside;
      spin_until([&] { return inside == 3; });  // which takes three threads
    });
  });
  check(inside == 3, "each step ran");
});

const Test kNested("nested and competing shared loops run each step once", [] {
  std::vector<int> runs(240);
  Team(4).for_each(2, [&](int owner) {
    for (int repeat = 0; repeat < 200; ++repeat) {
      Team::share(12, [&](int outer) {
        Team::share(10, [&](int inner) { ++runs[120 * owner + 10 * outer + inner]; });
      });
    }
  });
  check(all_equal(runs, 200), "each step ran once in each repeat");
});

const Test kHelperError("a helper's exception unwinds the owner of the loop", [] {
  bool carried_on = false;
  const std::string message = thrown_by([&] {
    Team(2).for_each(1, [&](int) {
      const auto owner = std::this_thread::get_id();
      std::atomic<bool> helped = false;
      Team::share(2, [&](int) {
        if (std::this_thread::get_id() == owner) {
          spin_until([&] { return helped.load(); });
          return;
        }
        helped = true;
        throw std::runtime_error("from a helper");
      });
      carried_on = true;
    });
  });
  check(message == "from a helper" && !carried_on, "the owner went no further");
});

const Test kQueue("the queue is bounded and keeps its order", [] {
  BoundedQueue<int> queue(2);
  check(queue.try_push(1) && queue.try_push(2) && !queue.try_push(3), "it holds two");
  check(queue.try_pop() == 1 && queue.try_push(4), "a pop makes room");
  check(queue.try_pop() == 2 && queue.try_pop() == 4, "the order is kept");
  check(queue.empty() && !queue.try_pop(), "it ends empty");
});

}  // namespace
}  // namespace pytgp::testing
