// SPDX-License-Identifier: GPL-3.0-or-later
#include "model/checks.h"

#include <gnuradio/ud_cdma/codec.h>

#include <algorithm>

namespace gr::ud_cdma {
namespace {

constexpr size_t crc_bits = 32;

/// zlib's CRC of the bytes that these bits make, lowest bit first.
uint32_t crc32(const uint8_t* bits, size_t count)
{
    uint32_t crc = ~0u;
    for (size_t i = 0; i < count; ++i)
        crc = crc >> 1 ^ ((crc ^ bits[i]) & 1) * 0xedb88320;
    return ~crc;
}

class crc_codec : public codec
{
public:
    explicit crc_codec(sptr inner)
        : codec(inner->info_bits() - crc_bits, inner->coded_bits()), d_inner(std::move(inner))
    {
    }

    void encode(const uint8_t* info, size_t words, uint8_t* coded) const override
    {
        for (size_t word = 0; word < words; ++word)
            d_inner->encode(sealed(info + word * info_bits()).data(), 1,
                            coded + word * coded_bits());
    }

    /// A word whose CRC holds is known, so its extrinsic LLRs are as sure as any can be.
    void decode(const float* llrs, size_t words, const decoded& out, memory& kept) const override
    {
        const size_t length = d_inner->info_bits();
        std::vector<float> inner_llrs(words * length);
        d_inner->decode(llrs, words, {out.extrinsic, inner_llrs.data(), out.doubt}, kept);
        std::vector<uint8_t> bits(length), coded(coded_bits());
        for (size_t word = 0; word < words; ++word) {
            const float* own = &inner_llrs[word * length];
            std::copy_n(own, info_bits(), out.llrs + word * info_bits());
            std::transform(own, own + length, bits.begin(), [](float llr) { return llr > 0; });
            out.doubt[word] = bits != sealed(bits.data());
            if (out.doubt[word])
                continue;
            d_inner->encode(bits.data(), 1, coded.data());
            std::transform(coded.begin(), coded.end(), out.extrinsic + word * coded_bits(),
                           [](int bit) { return (2 * bit - 1) * max_output_llr; });
        }
    }

private:
    std::vector<uint8_t> sealed(const uint8_t* info) const
    {
        std::vector<uint8_t> bits(info, info + info_bits());
        const uint32_t crc = crc32(info, info_bits());
        for (size_t i = 0; i < crc_bits; ++i)
            bits.push_back(crc >> i & 1);
        return bits;
    }

    const sptr d_inner;
};

} // namespace

codec::sptr codec::with_crc(sptr inner)
{
    if (!inner || inner->info_bits() <= crc_bits)
        refuse("info_bits", inner ? inner->info_bits() : 0, "must be more than the CRC's 32");
    return std::make_shared<crc_codec>(std::move(inner));
}

} // namespace gr::ud_cdma
