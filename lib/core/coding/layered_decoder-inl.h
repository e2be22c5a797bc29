// SPDX-License-Identifier: GPL-3.0-or-later
// The beliefs of a group of LDPC words, and passes over their layers. Highway includes this for
// each target.
//
// Lanes run along the lifting, and where that is too short to fill them, across words as well. A
// column of blocks holds its beliefs as [bit][word], which is again a circulant, `words` times as
// large. It is rotated to suit each layer that uses it, and stays so until the next.

#if defined(UD_CDMA_LAYERED_DECODER_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef UD_CDMA_LAYERED_DECODER_INL_H
#undef UD_CDMA_LAYERED_DECODER_INL_H
#else
#define UD_CDMA_LAYERED_DECODER_INL_H
#endif

#include "coding/check_update-inl.h"
#include "coding/circulants.h"

#include <gnuradio/ud_cdma/interruption.h>

#include <utility>

HWY_BEFORE_NAMESPACE();
namespace gr::ud_cdma::HWY_NAMESPACE {

template <typename D>
class layered_decoder
{
public:
    layered_decoder(const block_matrix& matrix, size_t words)
        : d_matrix(matrix), d_words(words), d_width(matrix.lifting * words),
          d_stride(hwy::RoundUpTo(d_width, Lanes(d))), d_layer(max_degree(matrix)),
          d_checks(d_layer.size()), d_open(d_stride), d_passing(d_stride),
          // One column is spare, and a rotation reads up to one beyond each end.
          d_beliefs((matrix.columns() + 3) * d_stride), d_spare(&d_beliefs[d_stride])
    {
        for (size_t i = 0; i < matrix.columns(); ++i)
            d_columns.push_back({&d_beliefs[(i + 2) * d_stride], 0});
    }

    size_t message_count() const { return d_matrix.circulants.size() * d_stride; }

    /// `inputs` is [word][bit].
    void start(const int16_t* inputs)
    {
        const std::vector<uint32_t>& starts = d_matrix.starts;
        for (size_t i = 0; i < d_columns.size(); ++i) {
            const size_t bits = starts[i + 1] - starts[i];
            int16_t* beliefs = d_columns[i].beliefs;
            transpose(inputs + starts[i], starts.back(), 1, beliefs, 1, d_words, bits);
            std::fill(beliefs + bits * d_words, beliefs + d_width, INT16_MAX); // sure zeros
            d_columns[i].shift = 0;
        }
        std::fill_n(d_open.begin(), d_width, -1);
    }

    /// Adds the messages of an earlier call to the beliefs.
    void resume(int16_t* messages)
    {
        for (const layer& checks : d_matrix.layers) {
            select(checks);
            for (size_t at = 0; at < d_stride; at += Lanes(d))
                for (size_t i = 0; i < checks.degree; ++i, messages += Lanes(d))
                    change_message(d, LoadU(d, messages), Zero(d), d_layer[i] + at, messages);
        }
    }

    void iterate(int iterations, int16_t* messages)
    {
        for (size_t open = d_words; open && iterations--; open -= close_passing(open)) {
            check_interruption();
            update(messages);
        }
    }

    /// Whether some check of the word fails.
    bool is_open(size_t word) const { return d_open[word]; }

    /// `beliefs` is [word][bit].
    void finish(int16_t* beliefs)
    {
        const std::vector<uint32_t>& starts = d_matrix.starts;
        for (uint32_t i = 0; i < d_columns.size(); ++i)
            transpose(rotated({i, 0}), 1, d_words, beliefs + starts[i], starts.back(), 1,
                      starts[i + 1] - starts[i]);
    }

private:
    static constexpr D d{};

    struct column {
        int16_t* beliefs;
        uint32_t shift; // the bit that comes first
    };

    static size_t max_degree(const block_matrix& matrix)
    {
        uint32_t most = 0;
        for (const layer& checks : matrix.layers)
            most = std::max(most, checks.degree);
        return most;
    }

    /// Copies so many bits of each word, between arrays with the given steps for a word and a bit.
    HWY_INLINE void transpose(const int16_t* from, size_t from_word, size_t from_bit, int16_t* to,
                              size_t to_word, size_t to_bit, size_t bits) const
    {
        if (d_words == 1)
            std::copy_n(from, bits, to);
        else
            for (size_t bit = 0; bit < bits; ++bit)
                for (size_t word = 0; word < d_words; ++word)
                    to[word * to_word + bit * to_bit] = from[word * from_word + bit * from_bit];
    }

    /// A column's beliefs, in the order of the circulant's rows.
    HWY_INLINE int16_t* rotated(circulant block)
    {
        column& own = d_columns[block.column];
        if (own.shift == block.shift)
            return own.beliefs;
        const size_t wrap = block.shift < own.shift ? d_matrix.lifting : 0, stride = d_stride;
        const size_t by = (block.shift + wrap - own.shift) * d_words;
        const int16_t *early = own.beliefs + by, *late = early - d_width;
        int16_t* to = d_spare;
        auto unwrapped = Sub(Iota(d, 0), Set(d, d_width - by)); // negative until the end is reached
        for (size_t at = 0; at < stride; at += Lanes(d)) {
            Store(IfNegativeThenElse(unwrapped, LoadU(d, early + at), LoadU(d, late + at)), d,
                  to + at);
            unwrapped = Add(unwrapped, Set(d, Lanes(d)));
        }
        d_spare = std::exchange(own, {to, block.shift}).beliefs;
        return to;
    }

    HWY_INLINE void select(const layer& checks)
    {
        for (size_t i = 0; i < checks.degree; ++i)
            d_layer[i] = rotated(d_matrix.circulants[checks.first + i]);
    }

    /// The vector `at` of `flags`, in the lanes where the layer has a check.
    HWY_INLINE Vec<D> within(const layer& checks, const int16_t* flags, size_t at) const
    {
        return IfThenElseZero(FirstN(d, std::min(checks.rows * d_words - at, Lanes(d))),
                              Load(d, flags + at));
    }

    static HWY_INLINE bool any_negative(Vec<D> values) { return !AllFalse(d, Lt(values, Zero(d))); }

    HWY_NOINLINE void update(int16_t* messages)
    {
        for (const layer& checks : d_matrix.layers) {
            select(checks);
            int16_t* own = messages + checks.first * d_stride;
            for (size_t at = 0; at < checks.rows * d_words && checks.degree; at += Lanes(d)) {
                const auto open = within(checks, d_open.data(), at);
                if (any_negative(open))
                    d_checks.update(d_layer.data(), at, checks.degree, open,
                                    own + at * checks.degree);
            }
        }
    }

    /// Of so many open words, closes and counts those whose checks all hold. A bit of which nothing
    /// is known fails too, or silence would pass as the word of zeros.
    size_t close_passing(size_t passing)
    {
        d_passing = d_open;
        for (const layer& checks : d_matrix.layers) {
            select(checks);
            for (size_t at = 0; at < checks.rows * d_words; at += Lanes(d)) {
                auto parity = Zero(d);
                for (size_t i = 0; i < checks.degree; ++i)
                    parity = Xor(parity, Load(d, d_layer[i] + at));
                passing -= fail(And(parity, within(checks, d_passing.data(), at)), at);
                if (!passing)
                    return 0;
            }
        }
        for (const column& each : d_columns)
            for (size_t at = 0; at < d_stride; at += Lanes(d))
                passing -= fail(IfThenElseZero(Eq(Load(d, each.beliefs + at), Zero(d)),
                                               Load(d, &d_passing[at])),
                                at);
        for (size_t i = 0; i < d_width; ++i)
            d_open[i] &= ~d_passing[i];
        return passing;
    }

    /// Takes the words that have a negative lane in the vector `at` out of the passing ones, and
    /// counts them.
    HWY_INLINE size_t fail(Vec<D> lanes, size_t at)
    {
        size_t count = 0;
        for (; any_negative(lanes); lanes = And(lanes, Load(d, &d_passing[at])), ++count) {
            const size_t word = (at + FindFirstTrue(d, Lt(lanes, Zero(d)))) % d_words;
            for (size_t i = word; i < d_width; i += d_words)
                d_passing[i] = 0;
        }
        return count;
    }

    const block_matrix& d_matrix;
    const size_t d_words, d_width, d_stride;
    std::vector<int16_t*> d_layer; // the beliefs of the selected layer's columns
    check_updater<D> d_checks;
    aligned_vector<int16_t> d_open, d_passing; // [bit][word]: all ones, or 0
    aligned_vector<int16_t> d_beliefs;
    int16_t* d_spare;
    std::vector<column> d_columns;
};

} // namespace gr::ud_cdma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
