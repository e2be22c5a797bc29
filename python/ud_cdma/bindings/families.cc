// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/ud_cdma/families.h>

namespace gr::ud_cdma {

void bind_families(py::module_& module)
{
    py::class_<family_info>(module, "family_info")
        .def_readonly("name", &family_info::name)
        .def_readonly("lengths", &family_info::lengths);
    py::class_<membership>(module, "membership")
        .def_readonly("family", &membership::family)
        .def_readonly("full", &membership::full)
        .def_readonly("positions", &membership::positions)
        .def_readonly("negated", &membership::negated)
        .def_readonly("halves", &membership::halves)
        .def_readonly("seeded", &membership::seeded);
    module.def("families", families);
    module.def("membership_of", membership_of, py::return_value_policy::reference_internal);
    module.def("chip_signs", chip_signs);
    module.def("named_columns", named_columns);
}

} // namespace gr::ud_cdma
