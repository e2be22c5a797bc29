// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

PYBIND11_MODULE(_native, module)
{
    py::module_::import("gnuradio.gr"); // registers the blocks' base classes
    gr::ud_cdma::bind_core(module);
    gr::ud_cdma::bind_families(module);
    gr::ud_cdma::bind_blocks(module);
    gr::ud_cdma::bind_coding(module);
    gr::ud_cdma::bind_link(module);
}
