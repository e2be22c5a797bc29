// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ud_cdma/api.h>

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <vector>

namespace gr::ud_cdma {

/// Where a decoder writes, word after word. LLRs are finite, and positive for bit 1.
struct decoded {
    float* extrinsic; ///< for each coded bit, what all the other bits say of it
    float* llrs;      ///< for each information bit, a posteriori
    float* doubt;     ///< for each word, a bound on the chance that it is wrong
};

/// For each parity check, the bits that it sums, counted from 0.
using parity_checks = std::vector<std::vector<uint32_t>>;

/// One user's error-correcting code, with a soft-in, soft-out decoder. Derive from it to put
/// your own in the loop. It has no state, so threads may share it.
class UD_CDMA_API codec
{
public:
    using sptr = std::shared_ptr<codec>;

    /// What an iterative decoder keeps of the same words from one round to the next.
    struct memory {
        std::vector<float> messages;
        /// For each word, once it is known, its information bits and then its coded ones.
        std::vector<std::vector<uint8_t>> known;
        std::vector<float> doubt;  ///< of each known word
        std::vector<memory> inner; ///< that of a codec inside this one
        bool needs_doubt = true;   ///< false if only an outer check counts, which may save time
        bool is_only_call = false; ///< true if no round follows, so that nothing need be kept
    };

    static constexpr size_t max_coded_bits = 1 << 18, max_convolutional_bits = 1 << 16;
    /// The built-in decoders take no LLR to be surer than this, and NaN to be 0.
    static constexpr float max_input_llr = 20;
    /// Nor do they give one that is surer than this.
    static constexpr float max_output_llr = 40;
    /// A word has checked when its doubt is under this. Doubts are bounds, about three times the
    /// chance, and most lie far below, so under 1 in 10,000 checked words is wrong.
    static constexpr float max_doubt = 2e-4f;
    /// Layered, so worth about 100 that update all checks at once.
    static constexpr int default_iterations = 50, max_iterations = 1000;

    /// Constraint length 7 with a zero tail, decoded by BCJR. `rate` is "1/3", "1/2", "2/3" or
    /// "3/4", not counting the tail.
    static sptr convolutional(size_t info_bits, const std::string& rate = "1/2");

    /// Any parity matrix, decoded by at most `iterations` of sum-product for each call. A bit
    /// carries information unless the bits before it determine it. A word's doubt rests on
    /// `distance`, the least weight of a codeword; with 0, a short search estimates that.
    /// `sent` lists the columns in the order of sending, if that is not each once. One that it
    /// leaves out is punctured, and one may be repeated.
    static sptr ldpc(size_t columns, const parity_checks& checks,
                     int iterations = default_iterations, int distance = 0,
                     const std::vector<uint32_t>& sent = {});

    /// `inner`, with its last information `bits` given to a CRC: 32 for that of IEEE 802.3, or 11,
    /// 16 or 24 for CRC11, CRC16 and CRC24A of 3GPP TS 38.212.
    static sptr with_crc(sptr inner, size_t bits = 32);

    virtual ~codec() = default;

    size_t info_bits() const { return d_info_bits; }
    size_t coded_bits() const { return d_coded_bits; }
    double rate() const { return double(d_info_bits) / d_coded_bits; }

    /// From `words` rows of info_bits() to as many of coded_bits(), one bit to a byte.
    virtual void encode(const uint8_t* info, size_t words, uint8_t* coded) const = 0;

    /// From `words` rows of coded_bits() LLRs. `kept` is empty at first.
    virtual void decode(const float* llrs, size_t words, const decoded& out,
                        memory& kept) const = 0;

protected:
    codec(size_t info_bits, size_t coded_bits);

private:
    const size_t d_info_bits, d_coded_bits;
};

/// A quasi-cyclic matrix. Each entry of `shifts` stands for a square block of size `lifting`: the
/// identity matrix, shifted so far to the right, or zeros if the entry is negative.
UD_CDMA_API parity_checks quasi_cyclic_checks(const std::vector<std::vector<int>>& shifts,
                                              size_t lifting);

/// The LDPC codes of IEEE 802.16e. `coded_bits` is 576 to 2304 in steps of 96, and `rate` is
/// "1/2", "2/3A", "2/3B", "3/4A", "3/4B" or "5/6".
UD_CDMA_API parity_checks wimax_checks(size_t coded_bits, const std::string& rate = "1/2");

/// A user's own order of sending: place i carries coded bit `interleaver(length, user)[i]`.
UD_CDMA_API std::vector<uint32_t> interleaver(size_t length, uint32_t user);

} // namespace gr::ud_cdma
