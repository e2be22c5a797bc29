// SPDX-License-Identifier: GPL-3.0-or-later
#include "search/detection.h"

#include <gnuradio/ud_cdma/interruption.h>

#include <algorithm>

namespace gr::ud_cdma {
namespace {

constexpr size_t work_between_checks = 1 << 13; // in bits squared: 8 hard symbols of 16x33

/// From [axis][user][bit of the axis] to [user][axis][bit of the axis].
template <typename Output>
void interleave(const Output* in, size_t symbols, size_t users, size_t axis_bits, Output* out)
{
    if constexpr (std::is_same_v<Output, uint8_t>)
        if (axis_bits == 1)
            return interleave_halves(in, symbols, users, out);
    for (; symbols--; in += 2 * users * axis_bits)
        for (size_t user = 0; user < users; ++user)
            for (size_t axis = 0; axis < 2; ++axis)
                out = std::copy_n(in + (axis * users + user) * axis_bits, axis_bits, out);
}

code with_signs(const code& given, const std::vector<int>& chip_signs)
{
    if (chip_signs.empty())
        return given;
    std::vector<std::vector<std::complex<double>>> matrix(given.chips());
    for (int chip = 0; chip < given.chips(); ++chip)
        for (int user = 0; user < given.users(); ++user)
            matrix[chip].push_back(given.entry(chip, user) * float(chip_signs[chip]));
    return code::from_entries(matrix);
}

} // namespace

template <typename Output>
detection<Output>::detection(const code& code, const search_request& request, modulation points)
    : d_chip_signs(chip_signs(code)), d_code(with_signs(code, d_chip_signs)), d_request(request),
      d_points(points), d_place_bits(code.users() * points.axis_bits), d_sorter(d_code, points)
{
    chain_for(d_sorter.simplest()); // so that a code that it cannot take is refused at once
}

template <typename Output>
chain& detection<Output>::chain_for(const observation& example)
{
    const auto kind =
        std::tuple(example.channel, example.bits, example.rows, example.priors != nullptr);
    if (const auto known = d_chains.find(kind); known != d_chains.end())
        return known->second;
    search_request request = d_request;
    std::tie(request.channel, request.bits, request.rows, request.priors) = kind;
    return d_chains.try_emplace(kind, *example.code, request).first->second;
}

template <typename Output>
void detection<Output>::take(const symbol_sorter::run& run)
{
    constexpr bool hard = std::is_same_v<Output, uint8_t>;
    Output* const out = d_places + run.first * d_place_bits;
    chain* searches = nullptr; // not yet, as unusable gains must not refuse the detector
    size_t left = run.count;
    bool tried = false;
    if constexpr (hard) {
        if (run.common.channel == channel_kind::unit) {
            searches = &chain_for(run.common);
            if ((tried = searches->rounding()))
                left = searches->rounding()->run(run.chips, run.count, out, d_rejects);
        }
    } else if (run.count >= widest_vector && is_usable(run.chips, run.count * run.common.rows)) {
        searches = &chain_for(run.common);
        if (searches->llrs_of_all(*run.at(0), run.count, run.noise_vars, out))
            return;
    }
    for (size_t i = 0; i < left; ++i) {
        const size_t row = tried ? d_rejects[i] : i;
        status found = invalid;
        if (const auto symbol = run.at(row)) {
            searches = searches ? searches : &chain_for(run.common);
            found = sure;
            if constexpr (hard) {
                const finding word = searches->nearest(*symbol, out + row * d_place_bits);
                found = word == finding::proved ? sure : word == finding::tied ? tied : unproved;
            } else {
                searches->llrs(*symbol, out + row * d_place_bits);
            }
        }
        if (found != sure)
            d_flagged.emplace_back((run.first + row) / d_points.axes, found);
        if ((d_work += run.common.bits * run.common.bits) > work_between_checks) {
            d_work = 0;
            check_interruption();
        }
    }
}

template <typename Output>
void detection<Output>::settle(const received& input, double noise_var, const observation& first,
                               uint8_t* settled)
{
    if constexpr (std::is_same_v<Output, uint8_t>)
        if (first_descent* descent = chain_for(first).descent())
            descent->run(input, d_code.scales(), noise_var, d_places, settled);
}

template <typename Output>
received detection<Output>::with_chip_signs(received input)
{
    if (d_chip_signs.empty())
        return input;
    d_signed_chips.clear();
    for (size_t row = 0; row < input.symbols * input.antennas; ++row)
        for (const int sign : d_chip_signs)
            for (int part = 0; part <= input.complex_chips; ++part)
                d_signed_chips.push_back(sign * *input.chips++);
    input.chips = d_signed_chips.data();
    return input;
}

template <typename Output>
void detection<Output>::finish(size_t symbols, Output* out, uint8_t* unresolved,
                               symbol_counts& total)
{
    const size_t bits = d_place_bits * d_points.axes;
    if (d_points.axes == 2)
        interleave(d_places, symbols, d_code.users(), d_points.axis_bits, out);
    if constexpr (std::is_same_v<Output, uint8_t>)
        d_points.relabel(out, symbols * bits);
    for (size_t i = 0; i < d_flagged.size(); ++i) {
        auto [symbol, found] = d_flagged[i];
        if (i + 1 < d_flagged.size() && d_flagged[i + 1].first == symbol) // I and Q
            found = std::max(found, d_flagged[++i].second);
        ++(found == invalid ? total.invalid : total.unresolved);
        total.tied += found == tied;
        if (found == invalid)
            std::fill_n(out + symbol * bits, bits, 0);
        else if (unresolved)
            unresolved[symbol] = 1;
    }
}

template <typename Output>
symbol_counts detection<Output>::detect(const received& input, double noise_var, Output* out,
                                        uint8_t* unresolved)
{
    const size_t bits = d_place_bits * d_points.axes,
                 step = symbol_sorter::most_places / d_points.axes;
    if (unresolved)
        std::fill_n(unresolved, input.symbols, 0);
    for (auto& [kind, searches] : d_chains)
        searches.flush(false); // what an interrupted call left
    symbol_counts total;
    for (size_t first = 0; first < input.symbols; first += step) {
        const received part = with_chip_signs(part_of(input, d_code, bits, first, step));
        d_by_axis.resize(d_points.axes == 2 ? part.symbols * bits : 0);
        d_places = d_points.axes == 2 ? d_by_axis.data() : out + first * bits;
        d_flagged.clear();
        d_sorter.sort(part, noise_var, *this);
        const size_t in_order = d_flagged.size();
        for (auto& [kind, searches] : d_chains)
            for (const void* word : searches.flush(true))
                d_flagged.emplace_back((static_cast<const Output*>(word) - d_places) / bits, tied);
        if (d_flagged.size() > in_order)
            std::sort(d_flagged.begin(), d_flagged.end());
        finish(part.symbols, out + first * bits, unresolved ? unresolved + first : nullptr, total);
        check_interruption();
    }
    return total;
}

template class detection<uint8_t>;
template class detection<float>;

} // namespace gr::ud_cdma
