#include "sampler/schedule.hpp"

#include <utility>

#include "parallel/team.hpp"

namespace pytgp {

std::int64_t Schedule::rounds() const {
  const std::int64_t sweep = std::int64_t{rounds_per_rung()} * ladder.size();
  return std::int64_t{total} + (linburn ? burn_in : 0) +
         (tunes_ladder() ? sweep + total - burn_in : 0);
}

// Four times in the first half of the burn-in, since each merger changes what its neighbours gain.
bool Schedule::coarsens_at(int round) const {
  const int gap = burn_in / 8;
  return linburn && gap > 0 && round > 0 && round % gap == 0 && round / gap <= 4;
}

void run_chain(const LeafModel& model, const TreePrior& tree_prior, const Schedule& schedule,
               const Seed& seed, ChainState& state, std::atomic<std::int64_t>& rounds_done,
               const std::function<void(Sample)>& keep) {
  Random random(seed);
  const auto repeat = [&](int rounds, const auto& play) {
    for (int round = 0; round < rounds; ++round) {
      Team::checkpoint();
      play(round);
      rounds_done.fetch_add(1, std::memory_order_relaxed);
    }
  };

  if (schedule.linburn) {
    LeafModel linear = model;
    linear.kind = LeafKind::linear;
    Chain chain(linear, tree_prior, {.sample = &state.sample}, state.tuning, random);
    repeat(schedule.burn_in, [&](int round) {
      chain.explore(round, schedule.burn_in);
      chain.round(1, false);
    });
    state.sample = chain.sample();
  }

  const Start start{.sample = &state.sample, .follows_linear_leaves = schedule.linburn};
  Chain chain(model, tree_prior, start, state.tuning, random);
  Tempering tempering(schedule.ladder, state.log_pseudo_prior, state.sample.rung);
  const auto play = [&](bool tune) {
    chain.round(tempering.heat(), tune);
    tempering.move(chain, random);
  };
  const auto explore = [&](int round) {
    if (schedule.coarsens_at(round)) chain.coarsen(schedule.burn_in / 25);
    chain.explore(round, schedule.burn_in);
  };
  const auto take_sample = [&] {
    Sample sample = chain.sample();
    sample.rung = tempering.rung();
    if (tempering.heat() != 1) {
      sample.log_weight = chain.log_likelihood(1) - chain.log_likelihood(tempering.heat());
    }
    return sample;
  };
  const int sampling_rounds = schedule.total - schedule.burn_in;

  if (schedule.tunes_ladder()) {
    repeat(schedule.burn_in, [&](int round) {
      explore(round);
      chain.round(schedule.ladder.heats[0], true);
    });
    for (int rung = 0; rung < schedule.ladder.size(); ++rung) {
      tempering.place(rung);
      repeat(schedule.rounds_per_rung(), [&](int) {
        chain.round(tempering.heat(), true);
        tempering.observe(chain);
      });
    }
    tempering.balance();
    repeat(sampling_rounds, [&](int round) {
      play(true);
      tempering.observe(chain);
      tempering.nudge(round);
    });
    tempering.balance();
  } else {
    repeat(schedule.burn_in, [&](int round) {
      explore(round);
      play(true);
    });
  }

  state.tuning.proposed = state.tuning.accepted = {};
  repeat(sampling_rounds, [&](int round) {
    play(false);
    if ((round + 1) % schedule.every == 0) keep(take_sample());
  });
  state.sample = take_sample();
}

}  // namespace pytgp
