#pragma once

#include <algorithm>
#include <optional>

#include "linalg/kernels.hpp"
#include "linalg/types.hpp"

namespace mvb {

int thread_count();
void set_thread_count(int threads);
// Overrides the count for the calling thread alone; zero ends that. Returns the last override.
int override_thread_count(int threads);

// `poll` throws to abandon the computation. Long loops reach it through `checkpoint`.
void set_interrupt_poll(void (*poll)());
void checkpoint();

using Task = std::function<void(Index task, int worker)>;

// Runs `work` for each task on some worker, and then `merge` on that worker in task order.
void run_tasks(Index tasks, int workers, const Task& work, const Task& merge);

// Visits `items` in stripes, each through a worker's own State, and merges the states in order.
// The stripes depend on the cost alone, so sums are the same bit for bit at any thread count.
// `merge` leaves the state ready for another stripe. Costs count multiply-adds.
template <class MakeState, class Visit, class Merge>
void reduce_in_stripes(Index items, double cost_per_item, MakeState make_state, Visit visit,
                       Merge merge) {
  constexpr double kStripeCost = 1e6;  // a few times the cost of starting a thread
  constexpr double kMostStripes = 64;
  const double worthwhile =
      std::min({items * cost_per_item / kStripeCost, kMostStripes, 1. * items});
  const Index stripes = std::max<Index>(1, static_cast<Index>(worthwhile));
  const int workers = static_cast<int>(std::min<Index>(thread_count(), stripes));
  std::vector<std::optional<decltype(make_state())>> states(workers);
  run_tasks(
      stripes, workers,
      [&](Index stripe, int worker) {
        if (!states[worker]) states[worker].emplace(make_state());
        for (Index i = stripe * items / stripes; i < (stripe + 1) * items / stripes; ++i) {
          checkpoint();
          visit(*states[worker], i);
        }
      },
      [&](Index, int worker) { merge(*states[worker]); });
}

// Consecutive blocks of at most `height` rows.
struct RowBlocks {
  Index rows, height;

  Index size() const { return (rows + height - 1) / height; }
  RowBlock operator[](Index i) const { return {i * height, std::min(height, rows - i * height)}; }
};

}  // namespace mvb
