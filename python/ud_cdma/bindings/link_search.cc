// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/ud_cdma/link_search.h>

namespace gr::ud_cdma {
namespace {

using sample_array = array_of<std::complex<float>>;

void expect(bool holds, const char* what)
{
    if (!holds)
        throw py::value_error(std::string("expected ") + what);
}

void copy_samples_within(const sample_array& samples, float least, float most, sample_array& out)
{
    expect(out.size() == samples.size(), "as many samples in as out");
    copy_within(reinterpret_cast<const float*>(samples.data()), 2 * samples.size(), least, most,
                reinterpret_cast<float*>(out.mutable_data()));
}

float normalise_into(const sample_array& values, std::complex<float> offset, sample_array& out)
{
    expect(out.size() == values.size(), "as many values in as out");
    return normalise(values.data(), values.size(), offset, out.mutable_data());
}

array_of<float> energies_of_runs(const sample_array& samples, size_t length)
{
    expect(length && length % 4 == 0, "runs of a multiple of 4 samples");
    array_of<float> energies(samples.size() / length);
    run_energies(samples.data(), energies.size(), length, energies.mutable_data());
    return energies;
}

void bind_short_time_fft(py::module_& module)
{
    py::class_<short_time_fft>(module, "short_time_fft")
        .def(py::init([](const array_of<float>& window, size_t hop) {
            return short_time_fft(window.data(), window.size(), hop);
        }))
        .def("powers",
             [](const short_time_fft& self, const sample_array& samples) {
                 array_of<float> out({self.frames(samples.size()), self.length()});
                 without_gil(
                     [&] { self.powers(samples.data(), samples.size(), out.mutable_data()); });
                 return out;
             })
        .def("count_peaked",
             [](const short_time_fft& self, const sample_array& samples, size_t band, float ratio) {
                 return without_gil([&] {
                     return self.count_peaked(samples.data(), samples.size(), band, ratio);
                 });
             })
        .def(
            "subtract",
            [](const short_time_fft& self, const array_of<float>& shares, sample_array& samples) {
                expect(size_t(rows_of(shares, self.length())) == self.frames(samples.size()),
                       "shares for each frame");
                without_gil(
                    [&] { self.subtract(shares.data(), samples.mutable_data(), samples.size()); });
            },
            "shares"_a, "samples"_a.noconvert());
}

array_of<float> medians_of_rows(const array_of<float>& values)
{
    expect(values.ndim() == 2 && values.shape(1), "rows of values");
    array_of<float> medians(values.shape(0));
    row_medians(values.data(), medians.size(), values.shape(1), medians.mutable_data());
    return medians;
}

array_of<float> shares_of_patches(const array_of<float>& powers, const array_of<float>& limits,
                                  float floor)
{
    expect(powers.ndim() == 2 && powers.shape(0) == limits.size() && powers.shape(1) > 1,
           "frames of several bins, and a limit for each");
    array_of<float> shares({powers.shape(0), powers.shape(1)});
    without_gil([&] {
        patch_shares(powers.data(), powers.shape(0), powers.shape(1), limits.data(), floor,
                     shares.mutable_data());
    });
    return shares;
}

tone_search search_for(const sample_array& references)
{
    expect(references.ndim() == 2 && references.size(), "references of shape (count, period)");
    return {references.data(), size_t(references.shape(0)), size_t(references.shape(1))};
}

py::list tones_in(const tone_search& search, const sample_array& chips, size_t references,
                  float threshold)
{
    expect(references <= search.references() && threshold > 0,
           "no more references than it has, and a positive threshold");
    py::list tones;
    for (const auto& tone : without_gil(
             [&] { return search.find(chips.data(), chips.size(), references, threshold); }))
        tones.append(py::make_tuple(tone.window, tone.reference, tone.frequency, tone.power));
    return tones;
}

array_of<float> tone_powers_in(const tone_search& search, const sample_array& chips,
                               uint32_t window, size_t reference,
                               const array_of<size_t>& frequencies)
{
    const size_t first = window * tone_search::hop;
    expect(reference < search.references() && first + tone_search::window <= size_t(chips.size()),
           "one of its references, and chips for that window");
    array_of<float> powers(frequencies.size());
    search.powers_at(chips.data(), first, reference, frequencies.data(), frequencies.size(),
                     powers.mutable_data());
    return powers;
}

py::list step_matches_in(const sample_array& chips, const array_of<float>& signs, float threshold)
{
    py::list matches;
    for (const auto& found : without_gil([&] {
             return match_steps(chips.data(), chips.size(), signs.data(), signs.size(), threshold);
         }))
        matches.append(py::make_tuple(found.chip, found.match, found.sum));
    return matches;
}

} // namespace

void bind_link_search(py::module_& module)
{
    module.def("copy_within", copy_samples_within, "samples"_a, "least"_a, "most"_a,
               "out"_a.noconvert());
    module.def("normalise", normalise_into, "values"_a, "offset"_a, "out"_a.noconvert());
    module.def("dc_offset", [](const sample_array& samples) {
        return dc_offset(samples.data(), samples.size());
    });
    module.def("run_energies", energies_of_runs);
    bind_short_time_fft(module);
    module.def("row_medians", medians_of_rows);
    module.def("patch_shares", shares_of_patches);
    module.def("match_steps", step_matches_in);
    module.attr("TONE_WINDOW") = tone_search::window;
    module.attr("TONE_STEPS") = tone_search::steps;
    py::class_<tone_search>(module, "tone_search")
        .def(py::init(&search_for))
        .def("find", tones_in)
        .def("powers_at", tone_powers_in);
}

} // namespace gr::ud_cdma
