// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ud_cdma/whitened_codec.h>

#include <stdexcept>

namespace gr::ud_cdma {
namespace {

class whitened : public codec
{
public:
    whitened(sptr inner, std::vector<uint8_t> whitening)
        : codec(inner->info_bits(), inner->coded_bits()), d_inner(std::move(inner)),
          d_whitening(std::move(whitening))
    {
        for (size_t user = 0; user < d_whitening.size() / coded_bits(); ++user)
            for (uint32_t place : interleaver(coded_bits(), user))
                d_places.push_back(user * coded_bits() + place);
    }

    void encode(const uint8_t* info, size_t words, uint8_t* coded) const override
    {
        std::vector<uint8_t> plain(bits_of(words));
        d_inner->encode(info, words, plain.data());
        for (size_t i = 0; i < plain.size(); ++i)
            coded[d_places[i]] = plain[i] ^ d_whitening[i];
    }

    void decode(const float* llrs, size_t words, const decoded& out, memory& kept) const override
    {
        std::vector<float> plain(bits_of(words)), extrinsic(plain.size());
        for (size_t i = 0; i < plain.size(); ++i)
            plain[i] = sign(i) * llrs[d_places[i]];
        d_inner->decode(plain.data(), words, {extrinsic.data(), out.llrs, out.doubt}, kept);
        for (size_t i = 0; i < plain.size(); ++i)
            out.extrinsic[d_places[i]] = sign(i) * extrinsic[i];
    }

private:
    float sign(size_t i) const { return 1 - 2 * d_whitening[i]; }

    size_t bits_of(size_t words) const
    {
        if (words * coded_bits() != d_places.size())
            throw std::invalid_argument("expected one word of each user");
        return d_places.size();
    }

    const sptr d_inner;
    const std::vector<uint8_t> d_whitening;
    std::vector<uint32_t> d_places; // from which the interleavers take the bits in their order
};

} // namespace

codec::sptr whitened_codec(codec::sptr inner, std::vector<uint8_t> whitening)
{
    return std::make_shared<whitened>(std::move(inner), std::move(whitening));
}

} // namespace gr::ud_cdma
