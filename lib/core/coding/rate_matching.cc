// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/rate_matching.h"

#include <algorithm>
#include <cmath>

namespace gr::ud_cdma {
namespace {

/// Within max_output_llr, and 0 for NaN.
void copy_limited(const float* llrs, size_t count, float* to)
{
    constexpr float most = codec::max_output_llr;
    for (size_t i = 0; i < count; ++i)
        to[i] = std::isnan(llrs[i]) ? 0 : std::min(std::max(llrs[i], -most), most);
}

class rate_matched_codec : public codec
{
public:
    rate_matched_codec(sptr inner, std::vector<uint32_t> sent)
        : codec(inner->info_bits(), sent.size()), d_inner(std::move(inner)), d_sent(std::move(sent))
    {
    }

    void encode(const uint8_t* info, size_t words, uint8_t* coded) const override
    {
        std::vector<uint8_t> whole(d_inner->coded_bits());
        for (size_t word = 0; word < words; ++word) {
            d_inner->encode(info + word * info_bits(), 1, whole.data());
            for (uint32_t bit : d_sent)
                *coded++ = whole[bit];
        }
    }

    /// The LLRs of a bit's copies add up. What is extrinsic to one copy includes the others.
    void decode(const float* llrs, size_t words, const decoded& out, memory& kept) const override
    {
        const size_t length = d_inner->coded_bits();
        std::vector<float> sums(words * length), extrinsic(sums.size());
        float* copies = out.extrinsic; // their input LLRs at first
        copy_limited(llrs, words * coded_bits(), copies);
        for (size_t word = 0, i = 0; word < words; ++word)
            for (uint32_t bit : d_sent)
                sums[word * length + bit] += copies[i++];
        d_inner->decode(sums.data(), words, {extrinsic.data(), out.llrs, out.doubt}, kept);
        for (size_t word = 0, i = 0; word < words; ++word) {
            for (uint32_t bit : d_sent) {
                const float others = sums[word * length + bit] - copies[i];
                copies[i++] = extrinsic[word * length + bit] + others;
            }
        }
        copy_limited(copies, words * coded_bits(), out.extrinsic);
    }

private:
    const sptr d_inner;
    const std::vector<uint32_t> d_sent;
};

} // namespace

codec::sptr rate_matched(codec::sptr inner, std::vector<uint32_t> sent)
{
    return std::make_shared<rate_matched_codec>(std::move(inner), std::move(sent));
}

} // namespace gr::ud_cdma
