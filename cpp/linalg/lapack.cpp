#include "linalg/lapack.hpp"

#include <stdexcept>

namespace pytgp {
namespace {

Lapack table_in_use;

}  // namespace

void use_lapack(const Lapack& table) { table_in_use = table; }

const Lapack& lapack() {
  if (table_in_use.dpotrf == nullptr) throw std::logic_error("the LAPACK table was never filled");
  return table_in_use;
}

}  // namespace pytgp
