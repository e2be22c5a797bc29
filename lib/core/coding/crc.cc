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

    /// A word whose CRC holds is known from then on, so its LLRs are as sure as any can be.
    void decode(const float* llrs, size_t words, const decoded& out, memory& kept) const override
    {
        kept.known.resize(words);
        kept.inner.resize(1);
        kept.inner[0].needs_doubt = false;
        // An inner decoder that remembers must find each word where it last was.
        const bool all = !kept.inner[0].messages.empty() || !kept.inner[0].known.empty();
        std::vector<size_t> open;
        std::vector<float> input;
        input.reserve(words * coded_bits());
        for (size_t word = 0; word < words; ++word, llrs += coded_bits()) {
            if (all || kept.known[word].empty()) {
                open.push_back(word);
                input.insert(input.end(), llrs, llrs + coded_bits());
            }
        }
        const size_t length = d_inner->info_bits();
        std::vector<float> info(open.size() * length);
        d_inner->decode(input.data(), open.size(), {out.extrinsic, info.data(), out.doubt},
                        kept.inner[0]);

        // From the last word back, as each moves to a row that is no earlier.
        for (size_t row = open.size(); row--;) {
            const size_t word = open[row];
            if (kept.known[word].empty())
                kept.known[word] = bits_if_sound(&info[row * length]);
            std::copy_n(&info[row * length], info_bits(), out.llrs + word * info_bits());
            if (row != word)
                std::copy_n(out.extrinsic + row * coded_bits(), coded_bits(),
                            out.extrinsic + word * coded_bits());
        }
        for (size_t word = 0; word < words; ++word) {
            const std::vector<uint8_t>& bits = kept.known[word];
            out.doubt[word] = bits.empty();
            if (bits.empty())
                continue;
            const auto sure = [](int bit) { return (2 * bit - 1) * max_output_llr; };
            const auto coded = bits.begin() + info_bits();
            std::transform(bits.begin(), coded, out.llrs + word * info_bits(), sure);
            std::transform(coded, bits.end(), out.extrinsic + word * coded_bits(), sure);
        }
    }

private:
    /// From the inner codec's LLRs, what `memory::known` holds of a word.
    std::vector<uint8_t> bits_if_sound(const float* llrs) const
    {
        std::vector<uint8_t> inner(d_inner->info_bits());
        std::transform(llrs, llrs + inner.size(), inner.begin(), [](float llr) { return llr > 0; });
        if (inner != sealed(inner.data()))
            return {};
        std::vector<uint8_t> bits(info_bits() + coded_bits());
        std::copy_n(inner.begin(), info_bits(), bits.begin());
        d_inner->encode(inner.data(), 1, &bits[info_bits()]);
        return bits;
    }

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
