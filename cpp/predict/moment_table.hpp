// The normal that each kept sample gives at each point.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "parallel/team.hpp"
#include "predict/kriging.hpp"
#include "tree/sample.hpp"

namespace pytgp {

inline constexpr std::size_t kSamplesPerBatch = 16;

// A row for each sample; a column for each of a run of training sites, then for each point.
struct MomentTable {
  int first_site = 0;
  int site_count = 0;
  InputRows points;
  double* mean = nullptr;
  double* variance = nullptr;  // of the surface
  double* noise = nullptr;     // what an observation adds to that

  [[nodiscard]] std::size_t width() const { return std::size_t{0} + site_count + points.size(); }
};

// Fills rows of a table, reusing the work on any leaf that is as it was in the previous sample.
// The numbers are the same whether or not it can.
class TableFiller {
 public:
  TableFiller(const LeafModel& model, const MomentTable& table)
      : model_(&model), table_(&table), kriging_(model) {}

  void fill(const Sample& sample, std::size_t row);

 private:
  struct Worked {
    Leaf leaf;
    std::vector<int> points;
    Projection at_sites;
    Projection at_points;
  };

  [[nodiscard]] bool wants(int site) const;
  void work(const LeafParameters& parameters, std::span<const int> sites,
            std::span<const int> points, bool at_sites, Worked& result);

  const LeafModel* model_;
  const MomentTable* table_;
  Kriging kriging_;
  Router sites_;
  Router points_;
  Conditional conditional_;
  Moments moments_;
  std::vector<Worked> previous_;
  std::vector<Worked> current_;
};

void fill_table(const LeafModel& model, std::span<const Sample> samples, const MomentTable& table,
                Team& team);

}  // namespace pytgp
