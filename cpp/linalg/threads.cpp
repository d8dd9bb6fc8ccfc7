#include "linalg/threads.hpp"

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <system_error>
#include <thread>
#include <utility>

namespace mvb {
namespace {

using Clock = std::chrono::steady_clock;
constexpr std::chrono::milliseconds kPollInterval{50};

std::atomic<int> default_threads{1};
std::atomic<void (*)()> interrupt_poll{nullptr};

thread_local int overridden_threads = 0;
thread_local Clock::time_point last_poll;
// Set on helper threads, which follow their team's failure instead of polling.
thread_local const std::atomic<bool>* team_failed = nullptr;

struct Abandoned {};

// Threads live for one call. Without a pool there is nothing to share between callers, and
// nothing that a fork could leave locked.
class Team {
 public:
  Team(Index tasks, const Task& work, const Task& merge)
      : tasks_(tasks), work_(work), merge_(merge) {}

  void run(int workers) {
    std::vector<std::thread> helpers;
    helpers.reserve(workers);
    for (int worker = 1; worker < workers; ++worker) {
      try {
        helpers.emplace_back([this, worker] {
          team_failed = &failed_;
          overridden_threads = 1;
          serve(worker);
        });
      } catch (const std::system_error&) {
        break;  // the threads that did start take all the tasks
      }
    }
    serve(0);
    for (std::thread& helper : helpers) helper.join();
    if (error_) std::rethrow_exception(error_);
  }

 private:
  void serve(int worker) {
    try {
      for (Index task = next_++; task < tasks_ && !failed_; task = next_++) {
        work_(task, worker);
        wait_for_turn(task);
        merge_(task, worker);
        const std::lock_guard lock(mutex_);
        ++merged_;
        turn_.notify_all();
      }
    } catch (const Abandoned&) {
    } catch (...) {
      const std::lock_guard lock(mutex_);
      if (!failed_.exchange(true)) error_ = std::current_exception();
      turn_.notify_all();
    }
  }

  void wait_for_turn(Index task) {
    for (;; checkpoint()) {
      std::unique_lock lock(mutex_);
      turn_.wait_for(lock, kPollInterval, [&] { return failed_ || merged_ == task; });
      if (failed_) throw Abandoned{};
      if (merged_ == task) return;
    }
  }

  const Index tasks_;
  const Task &work_, &merge_;
  std::atomic<Index> next_{0};
  std::atomic<bool> failed_{false};
  std::mutex mutex_;
  std::condition_variable turn_;
  Index merged_ = 0;
  std::exception_ptr error_;
};

}  // namespace

int thread_count() { return overridden_threads > 0 ? overridden_threads : default_threads.load(); }

void set_thread_count(int threads) { default_threads = threads; }

int override_thread_count(int threads) { return std::exchange(overridden_threads, threads); }

void set_interrupt_poll(void (*poll)()) { interrupt_poll = poll; }

void checkpoint() {
  if (team_failed) {
    if (*team_failed) throw Abandoned{};
    return;
  }
  const Clock::time_point now = Clock::now();
  if (now - last_poll < kPollInterval) return;
  last_poll = now;
  if (const auto poll = interrupt_poll.load()) poll();
}

void run_tasks(Index tasks, int workers, const Task& work, const Task& merge) {
  if (workers > 1) return Team(tasks, work, merge).run(workers);
  for (Index task = 0; task < tasks; ++task) {
    work(task, 0);
    merge(task, 0);
  }
}

}  // namespace mvb
