#include "leaf/hierarchy.hpp"

#include <algorithm>
#include <cmath>

namespace pytgp {
namespace {

constexpr double kV = 2;  // W^-1 ~ Wishart((rho V)^-1, rho), V = kV I, rho = m + 1

// a and q are tightly coupled, so a moves with q integrated out, and q follows by Gibbs.
void update_variance_prior(VariancePrior& prior, const HyperRates& rates,
                           std::span<const double> variances, Random& random) {
  const auto count = static_cast<double>(variances.size());
  double q_rate = rates[1];
  double log_sum = 0;
  for (const double variance : variances) {
    q_rate += 1 / (2 * variance);
    log_sum += std::log(2 * variance);
  }
  const auto q_shape = [&](double a) { return count * a / 2 + 1; };
  const auto log_target = [&](double a) {
    return -rates[0] * a - a / 2 * log_sum - count * log_gamma(a / 2) + log_gamma(q_shape(a)) -
           q_shape(a) * std::log(q_rate);
  };
  const double log_factor = 1.5 / std::sqrt(count) * random.normal();
  const double a = prior.a * std::exp(log_factor);
  const bool started_below = prior.a < kLeastA;
  if (started_below) {
    prior.a = kLeastA;
  } else if (a >= kLeastA && random.accept(log_target(a) - log_target(prior.a) + log_factor)) {
    prior.a = a;
  }
  prior.q = random.gamma(q_shape(prior.a), q_rate);
}

void update_mixture(std::span<double, 4> parameters, const HyperRates& rates,
                    std::span<const double> values, Random& random) {
  const auto log_likelihood = [&] {
    double sum = 0;
    for (const double value : values) sum += GammaMixture{parameters}.log_density(value);
    return sum;
  };
  double current = log_likelihood();
  for (int i = 0; i < 4; ++i) {
    const double old = parameters[i];
    const double log_factor = random.normal();
    parameters[i] *= std::exp(log_factor);
    const double proposed = log_likelihood();
    if (random.accept(proposed - current - rates[i] * (parameters[i] - old) + log_factor)) {
      current = proposed;
    } else {
      parameters[i] = old;
    }
  }
}

double log_exponentials(const HyperRates& rates, std::span<const double> values) {
  double sum = 0;
  for (std::size_t i = 0; i < values.size() && !rates.empty(); ++i) {
    sum -= rates[i % rates.size()] * values[i];
  }
  return sum;
}

double beta_precision(const Leaf& leaf) { return 1 / (leaf.parameters.s2 * leaf.parameters.tau2); }

}  // namespace

void Hierarchy::update(std::span<Leaf> leaves, Shared& shared, Random& random) {
  const LeafModel& model = *model_;
  const auto across_leaves = [&](const auto& read) -> std::span<const double> {
    values_.clear();
    for (const Leaf& leaf : leaves) values_.push_back(read(leaf.parameters));
    return values_;
  };

  if (model.beta.learns_tau2) {
    for (Leaf& leaf : leaves) update_tau2(leaf, shared, random);
  }
  if (model.beta.learns_beta0) update_beta0(leaves, shared, random);
  if (model.beta.learns_w) update_w(leaves, shared, random);
  if (!model.s2_rates.empty()) {
    const auto variances = across_leaves([](const auto& leaf) { return leaf.s2; });
    update_variance_prior(shared.s2, model.s2_rates, variances, random);
  }
  if (model.beta.learns_tau2 && !model.tau2_rates.empty()) {
    const auto variances = across_leaves([](const auto& leaf) { return leaf.tau2; });
    update_variance_prior(shared.tau2, model.tau2_rates, variances, random);
  }
  if (model.learns_nugget() && !model.nugget_rates.empty()) {
    const auto nuggets = across_leaves([](const auto& leaf) { return leaf.nugget_excess; });
    update_mixture(shared.nugget_mixture, model.nugget_rates, nuggets, random);
  }
  for (std::ptrdiff_t i = 0; i < model.ranges() && !model.range_rates.empty(); ++i) {
    const auto ranges = across_leaves([i](const auto& leaf) { return std::abs(leaf.ranges[i]); });
    update_mixture(std::span(shared.range_mixtures).subspan(4 * i).first<4>(), model.range_rates,
                   ranges, random);
  }
}

void Hierarchy::set_deviation(const Leaf& leaf, const Shared& shared) {
  const auto centre = beta_centre(*model_, shared, leaf.region);
  deviation_ = leaf.parameters.beta;
  for (std::size_t j = 0; j < centre.size(); ++j) deviation_[j] -= centre[j];
}

void Hierarchy::update_tau2(Leaf& leaf, const Shared& shared, Random& random) {
  set_deviation(leaf, shared);
  const double distance = shared.squared_distance(deviation_);
  leaf.parameters.tau2 = random.inverse_gamma((shared.tau2.a + model_->data.coefficients()) / 2,
                                              (shared.tau2.q + distance / leaf.parameters.s2) / 2);
}

// Eq. 6, with mu = 0 and B = I.
void Hierarchy::update_beta0(std::span<const Leaf> leaves, Shared& shared, Random& random) {
  const int m = model_->data.coefficients();
  double total = 0;
  values_.assign(m, 0);
  for (const Leaf& leaf : leaves) {
    total += beta_precision(leaf);
    for (int j = 0; j < m; ++j) values_[j] += beta_precision(leaf) * leaf.parameters.beta[j];
  }
  matrix_ = shared.w_inverse;
  matrix_.scale(total);
  for (int j = 0; j < m; ++j) matrix_(j, j) += 1;
  matrix_.factorise();
  shared.w_inverse.multiply(values_, shared.beta0);
  matrix_.solve(shared.beta0);
  for (double& value : shared.beta0) value += random.normal();
  matrix_.solve_transposed(shared.beta0);
}

// Bartlett's decomposition: W^-1 = (L^-T A)(L^-T A)', where L L' = rho V + V_W.
void Hierarchy::update_w(std::span<const Leaf> leaves, Shared& shared, Random& random) {
  const int m = model_->data.coefficients();
  const double rho = m + 1;
  matrix_.reset(m, rho * kV);
  for (const Leaf& leaf : leaves) {
    set_deviation(leaf, shared);
    matrix_.add_outer_product(deviation_, beta_precision(leaf));
  }
  matrix_.factorise();
  shared.w_inverse.reset(m);
  shared.log_det_w_inverse = -matrix_.log_determinant(m);
  for (int j = 0; j < m; ++j) {
    const double chi_square = random.gamma((rho + static_cast<double>(leaves.size()) - j) / 2, 0.5);
    shared.log_det_w_inverse += std::log(chi_square);
    values_.assign(m, 0);
    values_[j] = std::sqrt(chi_square);
    for (int i = j + 1; i < m; ++i) values_[i] = random.normal();
    matrix_.solve_transposed(values_);
    shared.w_inverse.add_outer_product(values_, 1);
  }
}

// Up to a constant.
double Hierarchy::log_prior(const Shared& shared) const {
  const LeafModel& model = *model_;
  const int m = model.data.coefficients();
  double sum = log_exponentials(model.s2_rates, std::array{shared.s2.a, shared.s2.q}) +
               log_exponentials(model.nugget_rates, shared.nugget_mixture) +
               log_exponentials(model.range_rates, shared.range_mixtures);
  if (model.beta.learns_tau2) {
    sum += log_exponentials(model.tau2_rates, std::array{shared.tau2.a, shared.tau2.q});
  }
  for (int j = 0; j < m; ++j) {
    if (model.beta.learns_beta0) sum -= shared.beta0[j] * shared.beta0[j] / 2;
    if (model.beta.learns_w) sum -= (m + 1) * kV * shared.w_inverse(j, j) / 2;
  }
  return sum;
}

}  // namespace pytgp
