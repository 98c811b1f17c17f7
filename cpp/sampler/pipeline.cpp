#include "sampler/pipeline.hpp"

#include <cstddef>
#include <utility>

#include "parallel/bounded_queue.hpp"

namespace pytgp {
namespace {

constexpr std::size_t kQueueLength = 64;

}  // namespace

std::vector<Sample> run_chains(const LeafModel& model, const TreePrior& tree_prior,
                               const Schedule& schedule, std::span<const Seed> seeds,
                               std::span<ChainState> states, const MomentTable& table,
                               std::atomic<std::int64_t>& rounds_done, Team& team) {
  const std::size_t kept = schedule.kept();
  std::vector<Sample> samples(seeds.size() * kept);
  BoundedQueue<Batch> queue(kQueueLength);
  std::atomic<std::size_t> next_chain = 0;
  std::atomic<std::size_t> chains_running = seeds.size();

  team.run([&] {
    TableFiller filler(model, table);
    const auto consume = [&] {
      if (const auto batch = queue.try_pop()) filler.fill(samples, *batch);
    };
    const auto send = [&](Batch batch) {
      if (table.width() == 0) return;
      while (!queue.try_push(batch)) consume();
      team.wake();
    };

    for (std::size_t chain = next_chain++; chain < seeds.size(); chain = next_chain++) {
      std::size_t row = chain * kept;
      Batcher batcher(samples, row, send);
      const auto produce = [&](Sample sample) {
        samples[row++] = std::move(sample);
        batcher.advance();
      };
      run_chain(model, tree_prior, schedule, seeds[chain], states[chain], rounds_done, produce);
      batcher.flush();
      --chains_running;
      team.wake();
    }

    while (chains_running > 0 || !queue.empty()) {
      consume();
      team.assist_until([&] { return chains_running == 0 || !queue.empty(); });
    }
  });
  return samples;
}

}  // namespace pytgp
