// SPDX-License-Identifier: GPL-3.0-or-later
#include "model/checks.h"

#include <gnuradio/ud_cdma/codec.h>

#include <algorithm>
#include <cmath>

namespace gr::ud_cdma {
namespace {

/// The highest power comes first in a word, so the register shifts down and the polynomial is
/// written from its lowest bit: bit i is the coefficient of D^(bits - 1 - i).
struct crc_kind {
    size_t bits;
    uint32_t polynomial, inversion; // the register starts as `inversion`, which is added at the end

    uint32_t of(const uint8_t* info, size_t count) const
    {
        uint32_t crc = inversion;
        for (size_t i = 0; i < count; ++i)
            crc = crc >> 1 ^ ((crc ^ info[i]) & 1) * polynomial;
        return crc ^ inversion;
    }

    /// Whether a wrong word passes so seldom that nothing else need be asked.
    bool is_proof() const { return bits == 32; }
};

// CRC11, CRC16 and CRC24A of TS 38.212, section 5.1; and that of IEEE 802.3 and zlib.
constexpr crc_kind kinds[] = {
    {11, 0x423, 0}, {16, 0x8408, 0}, {24, 0xdf3261, 0}, {32, 0xedb88320, ~0u}};

class crc_codec : public codec
{
public:
    crc_codec(sptr inner, crc_kind crc)
        : codec(inner->info_bits() - crc.bits, inner->coded_bits()), d_inner(std::move(inner)),
          d_crc(crc)
    {
    }

    void encode(const uint8_t* info, size_t words, uint8_t* coded) const override
    {
        for (size_t word = 0; word < words; ++word)
            d_inner->encode(sealed(info + word * info_bits()).data(), 1,
                            coded + word * coded_bits());
    }

    /// A word that has checked is known from then on, so its LLRs are as sure as any can be.
    void decode(const float* llrs, size_t words, const decoded& out, memory& kept) const override
    {
        kept.known.resize(words);
        kept.doubt.resize(words);
        kept.inner.resize(1);
        kept.inner[0].needs_doubt = !d_crc.is_proof();
        kept.inner[0].is_only_call = kept.is_only_call;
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
                kept.doubt[word] = check(&info[row * length], out.doubt[row], kept.known[word]);
            std::copy_n(&info[row * length], info_bits(), out.llrs + word * info_bits());
            if (row != word)
                std::copy_n(out.extrinsic + row * coded_bits(), coded_bits(),
                            out.extrinsic + word * coded_bits());
        }
        for (size_t word = 0; word < words; ++word) {
            const std::vector<uint8_t>& bits = kept.known[word];
            out.doubt[word] = kept.doubt[word];
            if (bits.empty())
                continue;
            const auto sure = [](int bit) { return (2 * bit - 1) * max_output_llr; };
            const auto coded = bits.begin() + info_bits();
            std::transform(bits.begin(), coded, out.llrs + word * info_bits(), sure);
            std::transform(coded, bits.end(), out.extrinsic + word * coded_bits(), sure);
        }
    }

private:
    /// A word's doubt, from the inner codec's output. If it has checked, this fills `known`.
    float check(const float* llrs, float inner_doubt, std::vector<uint8_t>& known) const
    {
        std::vector<uint8_t> inner(d_inner->info_bits());
        std::transform(llrs, llrs + inner.size(), inner.begin(), [](float llr) { return llr > 0; });
        if (inner != sealed(inner.data()))
            return 1;
        const float doubt = d_crc.is_proof() ? 0 : doubt_after_passing(llrs, inner_doubt);
        if (doubt < max_doubt) {
            known.resize(info_bits() + coded_bits());
            std::copy_n(inner.begin(), info_bits(), known.begin());
            d_inner->encode(inner.data(), 1, &known[info_bits()]);
        }
        return doubt;
    }

    /// One wrong word in 2^bits passes, so passing divides the odds that a word is wrong by 2^bits.
    /// As this weighs each try by its own odds, it holds however many rounds try the CRC.
    ///
    /// With n errors expected, the odds are about e^n - 1 at most. A doubt is such a number until
    /// it stops at 1; beyond that, the bits' chances of being wrong are summed.
    float doubt_after_passing(const float* llrs, float inner_doubt) const
    {
        double wrong_bits = 0;
        if (inner_doubt >= 1)
            for (size_t i = 0; i < d_inner->info_bits(); ++i)
                wrong_bits += 1 / (1 + std::exp(std::abs(llrs[i])));
        // Twice as many, since LLRs that are 3 dB too sure show half of them.
        const double odds = std::expm1(2 * std::max<double>(wrong_bits, inner_doubt));
        return std::min(std::ldexp(odds, -int(d_crc.bits)), 1.0);
    }

    std::vector<uint8_t> sealed(const uint8_t* info) const
    {
        std::vector<uint8_t> bits(info, info + info_bits());
        const uint32_t crc = d_crc.of(info, info_bits());
        for (size_t i = 0; i < d_crc.bits; ++i)
            bits.push_back(crc >> i & 1);
        return bits;
    }

    const sptr d_inner;
    const crc_kind d_crc;
};

} // namespace

codec::sptr codec::with_crc(sptr inner, size_t bits)
{
    const auto kind = std::find_if(std::begin(kinds), std::end(kinds),
                                   [&](const crc_kind& each) { return each.bits == bits; });
    if (kind == std::end(kinds))
        refuse("bits", bits, "must be 11, 16, 24 or 32");
    if (!inner || inner->info_bits() <= bits)
        refuse("info_bits", inner ? inner->info_bits() : 0,
               "must be more than the CRC's " + std::to_string(bits));
    return std::make_shared<crc_codec>(std::move(inner), *kind);
}

} // namespace gr::ud_cdma
