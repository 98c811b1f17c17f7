#pragma once

#include <cstddef>
#include <mutex>
#include <optional>
#include <vector>

namespace pytgp {

// A first-in, first-out queue of fixed capacity for any number of threads. It never blocks: a
// producer that finds it full has better things to do than wait.
template <class Item>
class BoundedQueue {
 public:
  explicit BoundedQueue(std::size_t capacity) : slots_(capacity) {}

  bool try_push(const Item& item) {
    const std::scoped_lock lock(mutex_);
    if (pushed_ - popped_ == slots_.size()) return false;
    slots_[pushed_++ % slots_.size()] = item;
    return true;
  }

  std::optional<Item> try_pop() {
    const std::scoped_lock lock(mutex_);
    if (pushed_ == popped_) return std::nullopt;
    return slots_[popped_++ % slots_.size()];
  }

  bool empty() {
    const std::scoped_lock lock(mutex_);
    return pushed_ == popped_;
  }

 private:
  std::mutex mutex_;
  std::vector<Item> slots_;
  std::size_t pushed_ = 0;
  std::size_t popped_ = 0;
};

}  // namespace pytgp
