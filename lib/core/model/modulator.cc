// SPDX-License-Identifier: GPL-3.0-or-later
#include "model/checks.h"
#include "model/limits.h"

#include <gnuradio/ud_cdma/modulator.h>

#include <algorithm>
#include <cstring>

namespace gr::ud_cdma {
namespace {

constexpr int longest_with_wide_tables = 32; // beyond it, 256-row tables outgrow the cache

/// Eight bytes of one bit each, as one byte with the first in its lowest bit.
unsigned pack(const uint8_t* bits)
{
    uint64_t bytes;
    std::memcpy(&bytes, bits, sizeof bytes);
    constexpr bool little = __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__;
    return bytes * (little ? 0x0102040810204080 : 0x8040201008040201) >> 56;
}

/// Whether any byte is `silent`. Throws if one is neither that nor a bit.
bool has_silence(const uint8_t* bits, size_t count)
{
    uint8_t seen = 0;
    for (size_t i = 0; i < count; ++i)
        seen |= bits[i];
    for (size_t i = 0; seen > 1 && i < count; ++i)
        if (bits[i] != modulator::silent)
            check_bits("bits", bits + i, 1);
    return seen > 1;
}

} // namespace

modulator::modulator(const code& code, modulation points)
    : d_chips(code.chips()), d_users(code.users()), d_points(code.points(points)),
      d_floats(d_chips * (has_complex_chips(code, points) ? 2 : 1)),
      d_group(d_floats <= longest_with_wide_tables ? 8 : 4)
{
    const int each = d_points.bits(), labels = 1 << each;
    for (int user = 0; user < d_users; ++user) {
        for (int label = 0; label < labels; ++label) {
            unsigned highest_first = 0;
            for (int bit = 0; bit < each; ++bit)
                highest_first = 2 * highest_first + (label >> bit & 1);
            for (int chip = 0; chip < d_chips; ++chip) {
                const std::complex<float> sent = code.sent(chip, user, highest_first, d_points);
                d_shapes.push_back(sent.real());
                if (is_complex())
                    d_shapes.push_back(sent.imag());
            }
        }
    }
    if (d_group % each) // the groups of bits would cut through users
        return;
    for (int first = 0; first < d_users; first += d_group / each) {
        for (int bits = 0; bits < 1 << d_group; ++bits) {
            float* sum = &*d_sums.insert(d_sums.end(), d_floats, 0.0f);
            for (int user = first; user < std::min(first + d_group / each, d_users); ++user) {
                const int label = (bits >> (user - first) * each) % labels;
                for (int i = 0; i < d_floats; ++i)
                    sum[i] += d_shapes[(user * labels + label) * d_floats + i];
            }
        }
    }
}

/// Reads up to 7 bytes past the last symbol, which the tables ignore. `Floats` 0 is any length.
template <int Group, int Floats>
void modulator::sum_groups(const uint8_t* bits, size_t symbols, float* chips) const
{
    const size_t length = Floats ? Floats : d_floats, width = this->bits();
    for (size_t symbol = 0; symbol < symbols; ++symbol, bits += width, chips += length) {
        float sum[Floats ? Floats : 2 * max_chips];
        std::fill_n(sum, length, 0.0f);
        const float* table = d_sums.data();
        for (size_t first = 0; first < width; first += Group, table += length << Group) {
            const float* row = table + pack(bits + first) % (1 << Group) * length;
#pragma omp simd
            for (size_t chip = 0; chip < length; ++chip)
                sum[chip] += row[chip];
        }
        std::copy_n(sum, length, chips);
    }
}

void modulator::spread(const uint8_t* bits, size_t symbols, float* chips) const
{
    const size_t width = this->bits();
    const bool is_ragged = has_silence(bits, symbols * width);
    if (is_ragged && symbols > 1) { // so that the tables still serve most symbols
        const size_t half = symbols / 2;
        spread(bits, half, chips);
        return spread(bits + half * width, symbols - half, chips + half * d_floats);
    }
    if (is_ragged || d_sums.empty()) {
        std::vector<float> apart(d_users * d_floats);
        for (; symbols--; bits += width, chips += d_floats) {
            spread_apart(bits, 1, apart.data());
            std::fill_n(chips, d_floats, 0.0f);
            for (int user = 0; user < d_users; ++user)
                for (int i = 0; i < d_floats; ++i)
                    chips[i] += apart[user * d_floats + i];
        }
        return;
    }
    const auto sum = d_floats == 4    ? &modulator::sum_groups<8, 4>
                     : d_floats == 8  ? &modulator::sum_groups<8, 8>
                     : d_floats == 16 ? &modulator::sum_groups<8, 16>
                     : d_group == 8   ? &modulator::sum_groups<8, 0>
                                      : &modulator::sum_groups<4, 0>;
    const size_t tail = std::min<size_t>(symbols, 6 / width + 1), body = symbols - tail;
    (this->*sum)(bits, body, chips);
    std::vector<uint8_t> padded(tail * width + 7);
    std::copy_n(bits + body * width, tail * width, padded.begin());
    (this->*sum)(padded.data(), tail, chips + body * d_floats);
}

void modulator::spread_apart(const uint8_t* bits, size_t symbols, float* chips) const
{
    has_silence(bits, symbols * this->bits());
    for (size_t symbol = 0; symbol < symbols; ++symbol) {
        for (int user = 0; user < d_users; ++user) {
            size_t label = 0;
            for (int bit = 0; bit < d_points.bits(); ++bit)
                label += *bits++ << bit;
            const size_t shape = (user << d_points.bits()) + label;
            chips = label >= silent ? std::fill_n(chips, d_floats, 0.0f)
                                    : std::copy_n(&d_shapes[shape * d_floats], d_floats, chips);
        }
    }
}

} // namespace gr::ud_cdma
