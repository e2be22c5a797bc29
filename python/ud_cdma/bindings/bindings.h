#pragma once

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace py = pybind11;
using namespace py::literals;

namespace gr::ud_cdma {

template <typename Item>
using array_of = py::array_t<Item, py::array::c_style>;

/// Python has checked the arguments already; this only keeps a direct caller within bounds.
inline py::ssize_t rows_of(const py::array& array, py::ssize_t width)
{
    if (array.ndim() != 2 || array.shape(1) != width || !(array.flags() & py::array::c_style))
        throw py::value_error("expected a contiguous array of shape (n, " + std::to_string(width) +
                              ")");
    return array.shape(0);
}

void bind_families(py::module_& module);
void bind_core(py::module_& module);
void bind_blocks(py::module_& module);
void bind_coding(py::module_& module);
void bind_link(py::module_& module);

} // namespace gr::ud_cdma
