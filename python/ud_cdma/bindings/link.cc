#include "bindings.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/ud_cdma/link_kernels.h>

namespace gr::ud_cdma {
namespace {

array_of<float> correlate_array(const array_of<float>& values, const array_of<float>& taps,
                                uint16_t stride)
{
    if (!taps.size())
        throw py::value_error("expected at least one tap");
    array_of<float> out(std::max<py::ssize_t>(0, values.size() - (taps.size() - 1) * stride));
    {
        const py::gil_scoped_release released;
        correlate(values.data(), taps.data(), taps.size(), stride, out.mutable_data(), out.size());
    }
    return out;
}

array_of<std::complex<float>> filter_array_at(const array_of<float>& bank,
                                              const array_of<std::complex<float>>& samples,
                                              const array_of<double>& instants)
{
    if (bank.ndim() != 2 || !bank.size())
        throw py::value_error("expected a filter bank of shape (phases, taps)");
    const filter_bank rows{bank.data(), size_t(bank.shape(0)), size_t(bank.shape(1))};
    array_of<std::complex<float>> out(instants.size());
    {
        const py::gil_scoped_release released;
        filter_at(rows, samples.data(), samples.size(), instants.data(), out.mutable_data(),
                  out.size());
    }
    return out;
}

array_of<uint8_t> viterbi_array(const array_of<float>& llrs)
{
    array_of<uint8_t> bits(llrs.size() / 2);
    {
        const py::gil_scoped_release released;
        viterbi(llrs.data(), bits.size(), bits.mutable_data());
    }
    return bits;
}

/// GNU Radio's own bindings do not tell a Python block that its input has ended.
bool at_last_item(const block_detail_sptr& detail)
{
    if (!detail || !detail->ninputs())
        return false;
    const buffer_reader_sptr input = detail->input(0);
    const gr::thread::scoped_lock lock(*input->mutex());
    return input->done() && input->items_available() <= 1;
}

} // namespace

void bind_link(py::module_& module)
{
    module.def("correlate", correlate_array, "values"_a, "taps"_a, "stride"_a);
    module.def("filter_at", filter_array_at, "bank"_a, "samples"_a, "instants"_a);
    module.def("viterbi", viterbi_array, "llrs"_a);
    module.def("at_last_item", at_last_item);
}

} // namespace gr::ud_cdma
