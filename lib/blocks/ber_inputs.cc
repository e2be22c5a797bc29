// SPDX-License-Identifier: GPL-3.0-or-later
// How a BER Sink goes through its inputs: by their tags, and up to its stop rule.
#include "counted_stream.h"
#include "model/checks.h"

#include <gnuradio/ud_cdma/ber_sink.h>
#include <gnuradio/ud_cdma/known_bits.h>

#include <map>

namespace gr::ud_cdma {
namespace {

const pmt::pmt_t unresolved_key = pmt::intern("unresolved"), fading_key = pmt::intern("fading");

/// Of several on one symbol, from several channels, the slowest holds.
std::optional<fade_length> slowest_fade(const std::vector<tag_t>& tags)
{
    std::optional<fade_length> slowest;
    for (const tag_t& tag : tags) {
        if (!pmt::eq(tag.key, fading_key))
            continue;
        const auto field = [&](const char* key) {
            return pmt::dict_ref(tag.value, pmt::intern(key), pmt::PMT_F);
        };
        try {
            const fade_length fade = {pmt::to_double(field("symbols")),
                                      pmt::is_true(field("common_gain"))};
            if (std::isfinite(fade.symbols) && fade.symbols > (slowest ? slowest->symbols : 0))
                slowest = fade;
        } catch (const pmt::exception&) { // another block's tag of the same name
        }
    }
    return slowest;
}

/// One input, symbol by symbol.
class input_reader
{
public:
    input_reader(const waiting_bits& input, size_t width) : d_input(input), d_width(width)
    {
        for (const tag_t& tag : input.tags)
            if (pmt::eq(tag.key, unresolved_key))
                d_unresolved.push_back(tag.offset / width);
            else
                d_tags[tag.offset / width].push_back(tag);
    }

    uint64_t place() const { return (d_input.offset + taken) / d_width; }
    uint64_t left() const { return (d_input.size - taken) / d_width; }
    const uint8_t* bits() const { return d_input.bits + taken; }
    void skip(uint64_t symbols) { taken += symbols * d_width; }

    /// The tags of this symbol, but for "unresolved".
    const std::vector<tag_t>& tags() { return d_tags[place()]; }

    uint64_t symbols_to_next_tag() const
    {
        const auto next = d_tags.upper_bound(place());
        return next == d_tags.end() ? left() : std::min(left(), next->first - place());
    }

    uint64_t unresolved_in(uint64_t symbols) const
    {
        const auto from = [&](uint64_t place) {
            return std::lower_bound(d_unresolved.begin(), d_unresolved.end(), place);
        };
        return from(place() + symbols) - from(place());
    }

    size_t taken = 0; // items

private:
    const waiting_bits& d_input;
    const size_t d_width;
    std::map<uint64_t, std::vector<tag_t>> d_tags;
    std::vector<uint64_t> d_unresolved;
};

} // namespace

std::vector<size_t> ber_counts::take(const std::vector<waiting_bits>& inputs)
{
    const std::lock_guard lock(d_mutex);
    std::vector<input_reader> readers;
    for (const waiting_bits& input : inputs)
        readers.emplace_back(input, d_width);
    input_reader* const sent = d_options.known_bits ? nullptr : &readers[0];
    input_reader* const decided = &readers[sent != nullptr];
    const auto has_ended = [](const input_reader& reader) { return !reader.left(); };
    while (std::none_of(readers.begin(), readers.end(), has_ended) && !limit_is_met()) {
        const uint64_t place = decided->place();
        uint64_t symbols = symbols_surely_needed();
        for (size_t i = 0; i < d_streams.size(); ++i) {
            read_tags(i, decided[i].tags(), decided[i].place());
            symbols = std::min(symbols, decided[i].symbols_to_next_tag());
        }
        if (sent && d_tagged[0].number(place) > sent->place() && !d_tagged[0].numbers.empty()) {
            sent->skip(std::min(sent->left(), d_tagged[0].number(place) - sent->place()));
            continue;
        }
        // A reset may have come in the middle of a frame.
        const uint64_t rest = d_streams[0].counter->symbols() ? 0 : rest_of_frame(place);
        symbols = std::min({symbols, sent ? sent->left() : symbols, rest ? rest : symbols});
        for (size_t port = 0; port < readers.size(); ++port)
            check_bits("input " + std::to_string(port), readers[port].bits(), symbols * d_width);
        for (size_t i = 0; i < d_streams.size() && !rest; ++i) {
            count(i, sent ? sent->bits() : nullptr, decided[i].bits(), decided[i].place(), symbols);
            d_streams[i].unresolved += decided[i].unresolved_in(symbols);
        }
        for (input_reader& reader : readers)
            reader.skip(symbols);
    }
    std::vector<size_t> taken;
    for (const input_reader& reader : readers)
        taken.push_back(reader.taken);
    return taken;
}

/// Reading a symbol's tags again changes nothing.
void ber_counts::read_tags(size_t i, const std::vector<tag_t>& tags, uint64_t place)
{
    if (place == 0) // the flowgraph may have started again
        d_tagged[i] = {};
    if (tags.empty())
        return;
    const tagged_state before = d_tagged[i];
    for (const tag_t& tag : tags)
        d_tagged[i].read(tag, place);
    if (auto& absent = d_tagged[i].absent) {
        absent->erase(absent->lower_bound(d_users), absent->end());
        absent->erase(absent->begin(), absent->lower_bound(0));
    }
    d_streams[i].link.note_jump(before, d_tagged[i], d_users);
    if (const auto fade = slowest_fade(tags)) {
        d_streams[i].set_fade(*fade);
        d_after_reset[i].set_fade(*fade);
    }
}

/// Without `sent`, it makes the known bits.
void ber_counts::count(size_t i, const uint8_t* sent, const uint8_t* decided, uint64_t place,
                       size_t symbols)
{
    const tagged_state& tagged = d_tagged[i];
    const std::set<int> absent = tagged.absent.value_or(std::set<int>());
    const size_t user_bits = d_width / d_users;
    if (!sent || !absent.empty()) {
        d_expected.resize(symbols * d_width);
        for (size_t user = 0; user < d_users; ++user) {
            const uint8_t* given = absent.count(user) ? decided : sent;
            const uint64_t first = tagged.number(place, user);
            for (size_t symbol = 0; symbol < symbols; ++symbol)
                for (size_t bit = 0, at = symbol * d_width + user * user_bits; bit < user_bits;
                     ++bit, ++at)
                    d_expected[at] =
                        given ? given[at] : known_word(first + symbol, user) >> (63 - bit) & 1;
        }
        sent = d_expected.data();
    }
    d_streams[i].add(sent, decided, symbols, absent);
    if (tagged.noise_var)
        d_streams[i].link.add_noise(*tagged.noise_var, symbols);
    d_waiting = false;
}

/// The symbols up to the end of the frame that this one is in, or 0 if it starts a frame.
uint64_t ber_counts::rest_of_frame(uint64_t symbol) const
{
    const uint64_t frame = std::max<uint64_t>(d_options.frame_bits, 1);
    return (frame - symbol % frame) % frame;
}

/// Counting no more than this at a time stops on the very symbol, or frame, that meets the rule.
uint64_t ber_counts::symbols_surely_needed() const
{
    const auto symbols_until = [&](uint64_t count, uint64_t limit) {
        return limit == 0 ? UINT64_MAX : count >= limit ? 0 : (limit - count - 1) / d_width + 1;
    };
    uint64_t for_errors = 0;
    for (const counted_stream& one : d_streams)
        for_errors =
            std::max(for_errors, symbols_until(one.counter.errors(), d_options.max_errors));
    const timed_counter& first = d_streams[0].counter;
    const uint64_t needed = std::min(for_errors, symbols_until(first.bits(), d_options.max_bits));
    const uint64_t rest = rest_of_frame(first->symbols());
    return rest ? rest : d_options.frame_bits && needed ? d_options.frame_bits : needed;
}

bool ber_counts::limit_is_met() const
{
    const std::lock_guard lock(d_mutex);
    return symbols_surely_needed() == 0;
}

} // namespace gr::ud_cdma
