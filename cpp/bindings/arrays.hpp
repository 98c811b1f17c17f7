#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <span>
#include <stdexcept>
#include <vector>

namespace pytgp::bindings {

namespace py = pybind11;

template <class Value>
using Array = py::array_t<Value, py::array::c_style | py::array::forcecast>;

// The Python layer gives the helpful messages. These checks keep memory safe.
inline void require(bool holds, const char* what) {
  if (!holds) throw std::invalid_argument(what);
}

template <class Value>
std::span<const Value> span_of(const Array<Value>& array) {
  return {array.data(), static_cast<std::size_t>(array.size())};
}

template <class Value>
std::vector<Value> vector_of(const py::handle& object) {
  const auto array = object.cast<Array<Value>>();
  return {array.data(), array.data() + array.size()};
}

template <class Value, class Range>
Array<Value> array_of(const Range& values) {
  return Array<Value>(static_cast<py::ssize_t>(values.size()), values.data());
}

template <class Value = double>
Array<Value> new_table(std::size_t rows, std::size_t columns) {
  return Array<Value>({rows, columns});
}

}  // namespace pytgp::bindings
