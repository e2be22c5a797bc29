// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/ud_cdma/receiver_kernels.h>

namespace gr::ud_cdma {
namespace {

array_of<double> whitening_filters(const array_of<double>& grams)
{
    if (grams.ndim() != 3 || grams.shape(1) != grams.shape(2))
        throw py::value_error("expected an array of square matrices");
    const size_t count = grams.shape(0), size = grams.shape(1);
    array_of<double> filters({count, size, size});
    double* out = filters.mutable_data();
    without_gil([&] {
        for (size_t i = 0; i < count; ++i) {
            check_interruption();
            whitening_filter(grams.data() + i * size * size, size, out + i * size * size);
        }
    });
    return filters;
}

void subtract_from(array_of<double>& values, const array_of<double>& windows,
                   const array_of<int64_t>& starts)
{
    const auto is_outside = [&](int64_t start) {
        return start < 0 || start + windows.shape(1) > values.size();
    };
    if (windows.ndim() != 2 || windows.shape(0) != starts.size() ||
        std::any_of(starts.data(), starts.data() + starts.size(), is_outside))
        throw py::value_error("expected a window for each start, all within the values");
    subtract_windows(windows.data(), starts.data(), starts.size(), windows.shape(1),
                     values.mutable_data());
}

} // namespace

void bind_receiver(py::module_& module)
{
    module.def("whitening_filters", whitening_filters);
    module.def("subtract_windows", subtract_from, "values"_a.noconvert(), "windows"_a, "starts"_a);
}

} // namespace gr::ud_cdma
