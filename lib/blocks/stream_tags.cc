// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ud_cdma/stream_tags.h>

#include <cmath>
#include <stdexcept>

namespace gr::ud_cdma {
namespace {

const pmt::pmt_t symbol_key = pmt::intern("symbol"), noise_key = pmt::intern("noise_var"),
                 absent_key = pmt::intern("absent"), shape_key = pmt::intern("gains_shape");

template <typename Number>
std::vector<uint64_t> widened(const std::vector<Number>& numbers)
{
    return {numbers.begin(), numbers.end()};
}

/// A whole number that is not negative, or a list or an array of such.
std::optional<std::vector<uint64_t>> whole_numbers(const pmt::pmt_t& value)
{
    if (pmt::is_uint64(value) || (pmt::is_integer(value) && pmt::to_long(value) >= 0))
        return std::vector{pmt::to_uint64(value)};
    if (pmt::is_u64vector(value))
        return pmt::u64vector_elements(value);
    if (pmt::is_s32vector(value))
        return widened(pmt::s32vector_elements(value));
    if (!pmt::is_vector(value) && !pmt::is_tuple(value))
        return {};
    const pmt::pmt_t entries = pmt::to_tuple(value);
    std::vector<uint64_t> numbers;
    for (size_t i = 0; i < pmt::length(entries); ++i) {
        const auto entry = whole_numbers(pmt::tuple_ref(entries, i));
        if (!entry || entry->size() != 1)
            return {};
        numbers.push_back(entry->front());
    }
    return numbers;
}

} // namespace

bool tagged_state::read(const tag_t& tag, uint64_t place)
{
    if (pmt::eq(tag.key, noise_key) && (pmt::is_real(tag.value) || pmt::is_integer(tag.value))) {
        const double value = pmt::to_double(tag.value);
        if (!std::isfinite(value) || value < 0)
            return false;
        noise_var = value;
        return true;
    }
    const bool is_symbol = pmt::eq(tag.key, symbol_key);
    const auto listed =
        is_symbol || pmt::eq(tag.key, absent_key) ? whole_numbers(tag.value) : std::nullopt;
    if (!listed || (is_symbol && listed->empty()))
        return false;
    if (is_symbol)
        numbers = *listed, numbered_place = place;
    else
        absent.emplace(listed->begin(), listed->end());
    return true;
}

uint64_t tagged_state::number(uint64_t place, size_t user) const
{
    return numbers.empty() ? place : numbers[user % numbers.size()] + (place - numbered_place);
}

tag_follower::tag_follower(size_t symbol_items, size_t step_symbols, size_t decoded_symbols)
    : d_symbol_items(symbol_items), d_step_symbols(step_symbols), d_decoded_symbols(decoded_symbols)
{
}

size_t tag_follower::usable(const std::vector<tag_t>& tags, uint64_t offset, size_t available)
{
    const size_t step = d_symbol_items * d_step_symbols;
    if (const uint64_t first = offset / d_symbol_items; first != d_first) {
        d_before = first > d_first ? d_after : tagged_state(); // else the flowgraph started again
        d_follows_stray = d_stray > 0;
        d_first = first;
    }
    read_step(tags, d_first);
    if (d_stray || !d_merged.empty() || d_noise_var != d_after.noise_var)
        return std::min(available, step);
    for (const tag_t& tag : tags)
        if (tag.offset >= offset + step && tagged_state().read(tag, 0))
            return (tag.offset - offset) / step * step;
    return available;
}

/// Goes through the symbols of one step, or up to where a coded frame turns out not to be whole.
void tag_follower::read_step(const std::vector<tag_t>& tags, uint64_t first)
{
    tagged_state start = d_after = d_before;
    std::set<int> absent;
    double noise_sum = 0, noisy_symbols = 0;
    auto tag = tags.begin();
    d_stray = 0;
    d_merged.clear();
    for (uint64_t place = first; place < first + d_step_symbols; ++place) {
        for (; tag != tags.end() && tag->offset / d_symbol_items <= place; ++tag)
            d_after.read(*tag, place);
        if (place == first)
            start = d_after;
        if (d_decoded_symbols && !d_after.numbers.empty()) {
            const uint64_t number = d_after.number(place);
            if (d_stray = place - first; d_stray && number % d_step_symbols == 0)
                return;
            if (number != start.number(place))
                return;
        }
        if (d_after.noise_var)
            noise_sum += *d_after.noise_var - start.noise_var.value_or(0), ++noisy_symbols;
        if (d_after.absent)
            absent.insert(d_after.absent->begin(), d_after.absent->end());
    }
    const bool is_whole = start.numbers.empty() || start.number(first) % d_step_symbols == 0;
    d_stray = d_decoded_symbols && !is_whole ? d_step_symbols : 0;
    d_jumped = d_follows_stray || start.number(first) != d_before.number(first);
    d_noise_var.reset();
    if (noisy_symbols) // summed as differences, so that a constant one comes out exactly
        d_noise_var = start.noise_var.value_or(0) + noise_sum / noisy_symbols;
    // A radio that joined later may have its words across these frames, where none can be decoded.
    for (size_t user = 1; user < start.numbers.size(); ++user)
        if (start.number(first, user) % d_step_symbols)
            absent.insert(user);
    if (d_decoded_symbols && !d_stray)
        merge(first, start, absent);
}

void tag_follower::merge(uint64_t first, const tagged_state& start, const std::set<int>& absent)
{
    const auto add = [&](const pmt::pmt_t& key, const pmt::pmt_t& value) {
        d_merged.emplace_back().key = key;
        d_merged.back().value = value;
    };
    std::vector<uint64_t> numbers;
    for (size_t user = 0; user < start.numbers.size(); ++user)
        numbers.push_back(start.number(first, user) / d_step_symbols * d_decoded_symbols);
    if (!numbers.empty())
        add(symbol_key, numbers.size() == 1 ? pmt::from_uint64(numbers[0])
                                            : pmt::init_u64vector(numbers.size(), numbers));
    if (d_noise_var)
        add(noise_key, pmt::from_double(*d_noise_var));
    if (d_after.absent || numbers.size() > 1)
        add(absent_key,
            pmt::init_s32vector(absent.size(), std::vector<int32_t>(absent.begin(), absent.end())));
}

bool tag_follower::merges(const tag_t& tag) const
{
    return d_decoded_symbols && tagged_state().read(tag, 0);
}

void check_gains_shape(const std::vector<tag_t>& tags, int antennas, bool gain_per_chip)
{
    const auto text = [](uint64_t antennas, bool gain_per_chip) {
        return "antennas=" + std::to_string(antennas) +
               " and gain_per_chip=" + (gain_per_chip ? "True" : "False");
    };
    for (const tag_t& tag : tags) {
        const auto shape = pmt::eq(tag.key, shape_key) ? whole_numbers(tag.value) : std::nullopt;
        if (!shape || shape->size() != 2)
            continue;
        const std::string own = text(antennas, gain_per_chip),
                          needed = text(shape->at(0), shape->at(1));
        if (own != needed)
            throw std::invalid_argument(own + ": the gains on the input need " + needed);
    }
}

} // namespace gr::ud_cdma
