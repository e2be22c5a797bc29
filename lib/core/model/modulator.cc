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

} // namespace

modulator::modulator(const code& code)
    : d_chips(code.chips()), d_users(code.users()),
      d_group(d_chips <= longest_with_wide_tables ? 8 : 4)
{
    for (int user = 0; user < d_users; ++user)
        for (int chip = 0; chip < d_chips; ++chip)
            d_columns.push_back(code.at(chip, user));
    for (int first = 0; first < d_users; first += d_group) {
        for (int bits = 0; bits < 1 << d_group; ++bits) {
            float* sum = &*d_sums.insert(d_sums.end(), d_chips, 0.0f);
            for (int user = first; user < std::min(first + d_group, d_users); ++user) {
                const float sign = bits >> (user - first) & 1 ? 1 : -1;
                for (int chip = 0; chip < d_chips; ++chip)
                    sum[chip] += sign * d_columns[user * d_chips + chip];
            }
        }
    }
}

/// Reads up to 7 bytes past the last symbol, which the tables ignore. `Chips` 0 is any length.
template <int Group, int Chips>
void modulator::sum_groups(const uint8_t* bits, size_t symbols, float* chips) const
{
    const size_t length = Chips ? Chips : d_chips;
    for (size_t symbol = 0; symbol < symbols; ++symbol, bits += d_users, chips += length) {
        float sum[Chips ? Chips : max_chips];
        std::fill_n(sum, length, 0.0f);
        const float* table = d_sums.data();
        for (int first = 0; first < d_users; first += Group, table += length << Group) {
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
    check_bits("bits", bits, symbols * d_users);
    const auto sum = d_chips == 4    ? &modulator::sum_groups<8, 4>
                     : d_chips == 8  ? &modulator::sum_groups<8, 8>
                     : d_chips == 16 ? &modulator::sum_groups<8, 16>
                     : d_group == 8  ? &modulator::sum_groups<8, 0>
                                     : &modulator::sum_groups<4, 0>;
    const size_t tail = std::min<size_t>(symbols, 6 / d_users + 1), body = symbols - tail;
    (this->*sum)(bits, body, chips);
    uint8_t padded[max_users + 7] = {};
    std::copy_n(bits + body * d_users, tail * d_users, padded);
    (this->*sum)(padded, tail, chips + body * d_chips);
}

void modulator::spread_apart(const uint8_t* bits, size_t symbols, float* chips) const
{
    check_bits("bits", bits, symbols * d_users);
    for (size_t symbol = 0; symbol < symbols; ++symbol) {
        for (int user = 0; user < d_users; ++user) {
            const float sign = 2 * *bits++ - 1;
            for (int chip = 0; chip < d_chips; ++chip)
                *chips++ = sign * d_columns[user * d_chips + chip];
        }
    }
}

} // namespace gr::ud_cdma
