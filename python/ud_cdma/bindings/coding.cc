#include "bindings.h"

namespace gr::ud_cdma {

void bind_coding(py::module_&) {}

} // namespace gr::ud_cdma
