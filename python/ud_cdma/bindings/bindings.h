// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ud_cdma/detector.h>
#include <gnuradio/ud_cdma/interruption.h>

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

using optional_gains = std::optional<array_of<std::complex<float>>>;

/// `chips` is (symbols, antennas, L), and `gains` (1 or symbols, antennas, 1 or L, 1 or K).
received describe(const code& code, const py::array& chips, const optional_gains& gains);

/// Whether this thread's flowgraph is stopping. The blocks' module hands it over in a capsule.
using stop_test = bool (*)();

/// Throws if this thread's flowgraph is stopping, or on Ctrl-C. It must be called without the GIL.
std::function<void()> python_interruptions();

template <typename Call>
auto without_gil(Call call)
{
    const py::gil_scoped_release released;
    const interruptible until_stopped(python_interruptions());
    return call();
}

void bind_detectors(py::module_& module);
void bind_families(py::module_& module);
void bind_core(py::module_& module);
void bind_coding(py::module_& module);
void bind_link(py::module_& module);
void bind_link_search(py::module_& module);
void bind_link_stages(py::module_& module);
void bind_receiver(py::module_& module);

} // namespace gr::ud_cdma
