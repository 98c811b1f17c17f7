// The threads of one call. None outlives it.
#pragma once

#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <exception>
#include <functional>
#include <mutex>

namespace pytgp {

class Team {
 public:
  // The calling thread only waits, and calls `watch` every 50 ms. If that throws, the work stops.
  explicit Team(int size, std::function<void()> watch = [] {});

  // Each member of every later team calls `prepare` first. Set it while no team runs.
  static void prepare_members_with(std::function<void()> prepare);

  [[nodiscard]] int size() const { return size_; }

  // Runs `body` on every member, and rethrows the first exception once all have ended.
  void run(const std::function<void()>& body);

  // Spreads task(0) ... task(count - 1) over the members.
  void for_each(int count, const std::function<void(int)>& task);

  // The rest is for members.

  // Helps with shared loops until `ready` holds. Call `wake` after making it hold.
  void assist_until(const std::function<bool()>& ready);
  void wake();

  // Unwinds this member if the team is stopping. Long computations call it often.
  static void checkpoint();

  // Runs step(0) ... step(count - 1) here, joined by any idle members. The steps must be
  // independent, so that the result is the same whoever runs them.
  template <class Step>
  static void share(int count, const Step& step) {
    share_loop(count, std::cref(step));
  }

 private:
  struct Loop;

  static void share_loop(int count, const std::function<void(int)>& step);
  bool offer(Loop& loop);
  void withdraw(Loop& loop);
  bool help();
  void serve(const std::function<void()>& body);
  void fail(std::exception_ptr error);

  int size_;
  std::function<void()> watch_;
  std::mutex mutex_;
  std::condition_variable news_;
  std::condition_variable member_left_;
  std::atomic<std::uint64_t> news_count_ = 0;
  std::atomic<bool> stopping_ = false;
  std::atomic<int> busy_ = 0;
  int members_left_ = 0;
  Loop* loop_ = nullptr;
  std::exception_ptr error_;
};

}  // namespace pytgp
