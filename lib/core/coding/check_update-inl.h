// SPDX-License-Identifier: GPL-3.0-or-later
// The sum-product rule in 16 bits, with a check in each lane. Highway includes this for each
// target.
//
// Beliefs and messages are LLRs in whole steps, and negative for bit 1, so that their sign bits add
// as the bits do.

#if defined(UD_CDMA_CHECK_UPDATE_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef UD_CDMA_CHECK_UPDATE_INL_H
#undef UD_CDMA_CHECK_UPDATE_INL_H
#else
#define UD_CDMA_CHECK_UPDATE_INL_H
#endif

#include "coding/llr-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ud_cdma::HWY_NAMESPACE {

template <typename T>
using aligned_vector = std::vector<T, vector_aligned<T>>;

// Within a check, sizes have no sign and so many more bits of fraction.
constexpr int extra_bits = 3;
constexpr uint16_t max_size = UINT16_MAX >> extra_bits;

// log(1 + e^-x) is taken as 0.642 (1 - x / 5.23)^4 + (6.02 - x) / 128, each part ending where it
// reaches 0. This least-squares fit keeps box_plus within 0.006. The size of a step is such that
// the fourth power needs no scaling, and the slope at 0 is just under a half.
constexpr uint16_t curve_end = 16280, tail_end = curve_end * 6.02 / 5.23;
constexpr int tail_bits = 7;
/// An LLR of 1 is 389 steps. So beliefs go up to 84, and sizes to 21.
constexpr float steps_per_llr = curve_end / 5.23 / (1 << extra_bits);

/// The size of the LLR of two bits' sum: min(a, b) - log(1 + e^-|a - b|) + log(1 + e^-(a + b)).
/// It is 0 only if a or b is, so however small the LLRs, a check tells a punctured bit its sign.
template <typename V>
HWY_INLINE V box_plus(V a, V b)
{
    const DFromV<V> d;
    const auto times = [](V x, V y) HWY_ATTR { // over 2^15
        const RebindToSigned<DFromV<V>> whole;
        return BitCast(DFromV<V>(), MulFixedPoint15(BitCast(whole, x), BitCast(whole, y)));
    };
    const V excess = SaturatedSub(a, b), least = Sub(a, excess), most = Add(b, excess);
    const V near = Sub(most, least), far = SaturatedAdd(a, b);
    const V tail = Sub(SaturatedSub(Set(d, tail_end), near), SaturatedSub(Set(d, tail_end), far));
    const V u = SaturatedSub(Set(d, curve_end), near), v = SaturatedSub(Set(d, curve_end), far);
    // 2 (u^4 - v^4) = (u + v)(u - v)((u + v)^2 + (u - v)^2)
    const V sum = Add(u, v), gap = Sub(u, v);
    const V curve = MulHigh(times(sum, gap), Add(times(sum, sum), times(gap, gap)));
    return Sub(Sub(least, ShiftRight<tail_bits>(tail)), curve);
}

/// A message's size in whole steps, rounded up. Cycles in the graph make large messages overstate,
/// so each loses a sixteenth of what it has over 3. This was tuned on the built-in codes, alone and
/// in the loop: it leaves their waterfalls as they are, and loses fewer words at higher SNR.
template <typename V>
HWY_INLINE V message_size(V fine)
{
    const DFromV<V> d;
    constexpr uint16_t trusted = 3 * steps_per_llr * (1 << extra_bits);
    const V shrunk = Sub(fine, ShiftRight<4>(SaturatedSub(fine, Set(d, trusted))));
    return ShiftRight<extra_bits>(Add(shrunk, Set(d, (1 << extra_bits) - 1)));
}

/// Adds `change` to a belief and to the message that it comes from. A message takes only as much as
/// its belief has room for, so that a belief stays the sum of its input and its messages.
template <typename D>
HWY_INLINE void change_message(D d, Vec<D> change, Vec<D> old, int16_t* belief, int16_t* message)
{
    const auto before = Load(d, belief), after = SaturatedAdd(before, change);
    Store(after, d, belief);
    StoreU(Add(old, Sub(after, before)), d, message);
}

template <typename D>
class check_updater
{
public:
    explicit check_updater(size_t max_degree)
        : d_signs(max_degree * Lanes(d)), d_sizes(d_signs.size()), d_before(d_signs.size()),
          d_after(d_signs.size())
    {
    }

    /// The checks' bits are the vectors `at` each of `columns`, and `messages` has a vector for
    /// each. Only the lanes that are set in `open` change.
    HWY_INLINE void update(int16_t* const* columns, size_t at, size_t degree, Vec<D> open,
                           int16_t* messages)
    {
        const size_t lanes = Lanes(d), last = (degree - 1) * lanes;
        int16_t* signs = d_signs.data();
        uint16_t *sizes = d_sizes.data(), *before = d_before.data(), *after = d_after.data();
        auto parity = Zero(d);
        for (size_t i = 0; i < degree; ++i) {
            const auto llr = SaturatedSub(Load(d, columns[i] + at), LoadU(d, messages + i * lanes));
            const auto size = Min(BitCast(du, Abs(llr)), Set(du, max_size));
            Store(llr, d, signs + i * lanes);
            Store(ShiftLeft<extra_bits>(size), du, sizes + i * lanes);
            parity = Xor(parity, llr);
        }

        const auto send = [&](size_t i, Sizes fine) HWY_ATTR {
            const auto size = BitCast(d, message_size(fine));
            const auto sign = BroadcastSignBit(Xor(parity, Load(d, signs + i * lanes)));
            const auto old = LoadU(d, messages + i * lanes), message = Sub(Xor(size, sign), sign);
            change_message(d, And(open, Sub(message, old)), old, columns[i] + at,
                           messages + i * lanes);
        };
        if (degree == 1)
            return send(0, Set(du, max_size << extra_bits));
        // Each bit hears from all the bits before it, and all those after it.
        Sizes forward = Load(du, sizes), backward = Load(du, sizes + last);
        for (size_t i = lanes; i < last; i += lanes) {
            Store(forward, du, before + i);
            Store(backward, du, after + last - i);
            forward = box_plus(forward, Load(du, sizes + i));
            backward = box_plus(backward, Load(du, sizes + last - i));
        }
        for (size_t i = 1; i + 1 < degree; ++i)
            send(i, box_plus(Load(du, before + i * lanes), Load(du, after + i * lanes)));
        send(0, backward);
        send(degree - 1, forward);
    }

private:
    static constexpr D d{};
    static constexpr RebindToUnsigned<D> du{};
    using Sizes = Vec<RebindToUnsigned<D>>;

    aligned_vector<int16_t> d_signs;
    aligned_vector<uint16_t> d_sizes, d_before, d_after;
};

} // namespace gr::ud_cdma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
