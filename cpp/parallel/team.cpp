#include "parallel/team.hpp"

#include <algorithm>
#include <chrono>
#include <thread>
#include <utility>
#include <vector>

#include "simd/dispatch.hpp"

namespace pytgp {
namespace {

using Clock = std::chrono::steady_clock;

constexpr auto kWatchInterval = std::chrono::milliseconds(50);
// Shared loops come in quick succession, and waking a sleeping thread takes longer than many do.
constexpr auto kStayAwake = std::chrono::milliseconds(1);

struct Stopped : std::exception {};

thread_local Team* own_team = nullptr;
std::function<void()> prepare_member;

}  // namespace

struct Team::Loop {
  const std::function<void(int)>* step;
  int count;
  std::atomic<int> next = 0;
  std::atomic<int> helpers = 0;

  [[nodiscard]] bool has_work() const { return next < count; }

  void drain() {
    for (int index = next++; index < count; index = next++) {
      checkpoint();
      (*step)(index);
    }
  }
};

Team::Team(int size, std::function<void()> watch)
    : size_(std::max(size, 1)), watch_(std::move(watch)) {}

void Team::prepare_members_with(std::function<void()> prepare) {
  prepare_member = std::move(prepare);
}

void Team::run(const std::function<void()>& body) {
  busy_ = size_;
  members_left_ = 0;
  std::vector<std::thread> members;
  try {
    members.reserve(size_);
    for (int i = 0; i < size_; ++i) members.emplace_back([&] { serve(body); });
    while (true) {
      std::unique_lock lock(mutex_);
      if (member_left_.wait_for(lock, kWatchInterval, [&] { return members_left_ == size_; }))
        break;
      lock.unlock();
      watch_();
    }
  } catch (...) {
    fail(std::current_exception());
  }
  for (auto& member : members) member.join();
  if (error_) std::rethrow_exception(error_);
}

void Team::for_each(int count, const std::function<void(int)>& task) {
  Loop loop{.step = &task, .count = count};
  run([&] { loop.drain(); });
}

void Team::serve(const std::function<void()>& body) {
  const simd::FlushSubnormals flush;
  own_team = this;
  try {
    if (prepare_member) prepare_member();
    body();
    --busy_;
    wake();
    assist_until([this] { return busy_ == 0; });
  } catch (...) {
    fail(std::current_exception());
  }
  const std::scoped_lock lock(mutex_);
  ++members_left_;
  member_left_.notify_one();
}

void Team::fail(std::exception_ptr error) {
  {
    const std::scoped_lock lock(mutex_);
    if (!error_) error_ = std::move(error);
    stopping_ = true;
  }
  wake();
}

void Team::wake() {
  {
    const std::scoped_lock lock(mutex_);
    ++news_count_;
  }
  news_.notify_all();
}

void Team::assist_until(const std::function<bool()>& ready) {
  Clock::time_point awake_until;
  while (true) {
    const std::uint64_t seen = news_count_;
    checkpoint();
    if (ready()) return;
    if (help()) {
      awake_until = Clock::now() + kStayAwake;
      continue;
    }
    while (news_count_ == seen && Clock::now() < awake_until) std::this_thread::yield();
    std::unique_lock lock(mutex_);
    news_.wait(lock, [&] { return news_count_ != seen; });
  }
}

void Team::checkpoint() {
  if (own_team != nullptr && own_team->stopping_) throw Stopped();
}

void Team::share_loop(int count, const std::function<void(int)>& step) {
  Loop loop{.step = &step, .count = count};
  Team* team = own_team;
  if (count < 2 || team == nullptr || team->size_ == 1 || !team->offer(loop)) {
    loop.drain();
    return;
  }
  try {
    loop.drain();
  } catch (...) {
    team->fail(std::current_exception());
  }
  team->withdraw(loop);
  checkpoint();
}

bool Team::offer(Loop& loop) {
  {
    const std::scoped_lock lock(mutex_);
    if (loop_ != nullptr && loop_->has_work()) return false;
    loop_ = &loop;
  }
  wake();
  return true;
}

void Team::withdraw(Loop& loop) {
  {
    const std::scoped_lock lock(mutex_);
    if (loop_ == &loop) loop_ = nullptr;
  }
  while (loop.helpers > 0) std::this_thread::yield();
}

bool Team::help() {
  Loop* loop = nullptr;
  {
    const std::scoped_lock lock(mutex_);
    if (loop_ == nullptr || !loop_->has_work()) return false;
    loop = loop_;
    ++loop->helpers;
  }
  try {
    loop->drain();
  } catch (...) {
    fail(std::current_exception());
  }
  --loop->helpers;
  return true;
}

}  // namespace pytgp
