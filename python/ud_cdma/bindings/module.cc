// SPDX-License-Identifier: GPL-3.0-or-later
// The compiled module for arrays, which needs no GNU Radio. blocks.cc is the one for flowgraphs.
#include "bindings.h"

#include <atomic>
#include <chrono>

namespace gr::ud_cdma {
namespace {

struct flowgraph_stopped : std::exception {
};

std::atomic<stop_test> flowgraph_is_stopping{nullptr};

void check_flowgraph()
{
    const stop_test is_stopping = flowgraph_is_stopping;
    if (is_stopping && is_stopping())
        throw flowgraph_stopped();
}

void bind_interruptions(py::module_& module)
{
    py::register_exception<flowgraph_stopped>(module, "FlowgraphStopped");
    module.def("check_interruption", check_flowgraph);
    module.def("set_stop_test", [](const py::capsule& test) {
        flowgraph_is_stopping = *test.get_pointer<stop_test>();
    });
}

/// NumPy 2 laid its dtypes out anew, and an older pybind11 misreads them without an error.
void check_numpy()
{
    const std::string version = py::str(py::module_::import("numpy").attr("__version__"));
    if (PYBIND11_VERSION_HEX < 0x020C0000 && std::stoi(version) >= 2)
        throw py::import_error("it was built for GNU Radio's NumPy 1, and this is NumPy " +
                               version);
}

} // namespace

std::function<void()> python_interruptions()
{
    using clock = std::chrono::steady_clock;
    return [last = clock::now()]() mutable {
        if (clock::now() - last < std::chrono::milliseconds(100))
            return;
        check_flowgraph();
        const py::gil_scoped_acquire held;
        if (PyErr_CheckSignals())
            throw py::error_already_set();
        last = clock::now();
    };
}

PYBIND11_MODULE(_native, module)
{
    check_numpy();
    bind_interruptions(module);
    bind_core(module);
    bind_families(module);
    bind_coding(module);
    bind_link(module);
    bind_link_search(module);
    bind_link_stages(module);
    bind_receiver(module);
}

} // namespace gr::ud_cdma
