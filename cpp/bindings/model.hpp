#pragma once

#include <algorithm>
#include <string>
#include <tuple>

#include "bindings/arrays.hpp"
#include "tree/prior.hpp"

namespace pytgp::bindings {

struct Model {
  LeafModel leaves;
  TreePrior tree;

  [[nodiscard]] InputRows rows(const Array<double>& points) const {
    const int width = leaves.data.columns;
    require(points.ndim() == 2 && points.shape(1) == width && points.shape(0) < (1 << 30),
            "the points have the wrong shape");
    return {.values = span_of(points), .width = width};
  }
};

inline bool are_columns(const std::vector<int>& columns, int count) {
  return std::all_of(columns.begin(), columns.end(), [&](int j) { return j >= 0 && j < count; });
}

inline Data read_data(const py::dict& given) {
  const auto inputs = given["inputs"].cast<Array<double>>();
  require(inputs.ndim() == 2 && inputs.size() > 0, "there are no inputs");
  Data data{.columns = static_cast<int>(inputs.shape(1)),
            .base_columns = given["base_columns"].cast<int>(),
            .mean_columns = vector_of<int>(given["mean_columns"]),
            .inputs = vector_of<double>(inputs),
            .count = vector_of<int>(given["count"]),
            .response = vector_of<double>(given["response"]),
            .scatter = vector_of<double>(given["scatter"]),
            .base_group = vector_of<int>(given["base_group"])};
  const std::size_t sites = inputs.shape(0);
  require(data.count.size() == sites && data.response.size() == sites &&
              data.scatter.size() == sites && data.base_group.size() == sites,
          "the arrays of the sites differ in length");
  require(data.base_columns >= 0 && data.base_columns <= data.columns &&
              are_columns(data.mean_columns, data.columns),
          "a column is out of range");
  return data;
}

inline LeafModel read_leaf_model(const py::dict& given) {
  const auto flag = [&](const char* name) { return given[name].cast<bool>(); };
  const auto rates = [&](const char* name, std::size_t count) {
    HyperRates values = vector_of<double>(given[name]);
    require(values.empty() || values.size() == count, "a hyperprior has the wrong length");
    return values;
  };
  LeafModel model;
  model.data = read_data(given);
  model.kind = !flag("gp") ? LeafKind::linear : flag("llm") ? LeafKind::gp_llm : LeafKind::gp;
  model.kernel = Kernel(given["corr"].cast<std::string>(), model.data.base_columns,
                        given["power"].cast<double>(), given["nu"].cast<double>());
  require(model.kind == LeafKind::linear || model.data.base_columns > 0, "a GP needs an input");
  model.beta = {.flat = flag("flat"),
                .learns_tau2 = flag("learns_tau2"),
                .learns_w = flag("learns_w"),
                .learns_beta0 = flag("learns_beta0") && flag("learns_w"),
                .least_squares_centre = flag("least_squares_centre")};
  model.fixed_nugget = flag("fixed_nugget");
  model.gamma = given["gamma"].cast<std::array<double, 3>>();
  model.s2_rates = rates("s2_rates", 2);
  model.tau2_rates = rates("tau2_rates", 2);
  model.range_rates = rates("range_rates", 4);
  model.nugget_rates = rates("nugget_rates", 4);
  model.largest_leaf = given["largest_leaf"].cast<int>();
  if (given.contains("screens")) {  // tests lower these, to reach leaves of a few sites
    std::tie(model.cheap_leaf, model.previewed_leaf, model.preview_margin) =
        given["screens"].cast<std::tuple<int, int, double>>();
  }
  if (given.contains("most_tree_moves")) {  // and this, to see one move at a time
    model.most_tree_moves = given["most_tree_moves"].cast<int>();
  }
  return model;
}

inline TreePrior read_tree_prior(const py::dict& given, const Data& data) {
  TreePrior prior;
  prior.a = given["a"].cast<double>();
  prior.b = given["b"].cast<double>();
  prior.minpart = std::max(given["minpart"].cast<int>(), 0);
  prior.needs_variation = given["needs_variation"].cast<bool>();
  prior.split_columns = vector_of<int>(given["split_columns"]);
  for (const py::handle cuts : given["candidates"])
    prior.candidates.push_back(vector_of<double>(cuts));
  require(std::ssize(prior.candidates) == data.columns &&
              are_columns(prior.split_columns, data.columns),
          "a split column is out of range");
  prior.tabulate(data);
  for (int column = 0; column < data.columns; ++column) {
    const std::vector<double>& cuts = prior.candidates[column];
    for (int site = 0; site < data.sites().size(); ++site) {
      const int place = prior.site_places[column][site];
      require(place >= 0 && cuts[place] == data.sites()(site, column),
              "an input is not a candidate cut");
    }
  }
  return prior;
}

inline Model read_model(const py::dict& given) {
  LeafModel leaves = read_leaf_model(given);
  TreePrior tree = read_tree_prior(given, leaves.data);
  return {.leaves = std::move(leaves), .tree = std::move(tree)};
}

}  // namespace pytgp::bindings
