// SPDX-License-Identifier: GPL-3.0-or-later
#include "search/cholesky.h"
#include "dsp/vector_kernels.h"

#include <algorithm>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "search/cholesky.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::ud_cdma::HWY_NAMESPACE {
using namespace hwy::HWY_NAMESPACE;

using Floats = CappedTag<float, widest_vector>;
using Ints = RebindToSigned<Floats>;

// Each level waits for the choice of its user. With the user's number in the last bits of its
// diagonal entry, one minimum makes that choice; it may swap two that are within 0.05%.
constexpr int user_bits = 0xfff;

HWY_INLINE Vec<Ints> keyed(Vec<Floats> entries, size_t at)
{
    const Ints i;
    return Or(And(BitCast(i, entries), Set(i, ~user_bits)), Add(Iota(i, 0), Set(i, at)));
}

/// Writes `Count` vectors of a level's row, from `first` on, and returns the least key among them.
/// They are summed side by side, as one alone would wait for each of its own additions.
template <size_t Count>
HWY_INLINE Vec<Ints> extend(sorted_cholesky& self, size_t level, int user, size_t first,
                            float scale)
{
    const Floats d;
    const Ints i;
    const size_t stride = self.stride, lanes = Lanes(d);
    const float *real = self.real.data(), *imaginary = self.imaginary.data();
    float *diagonal = self.diagonal.data(), *row = self.rows.data();
    Vec<Floats> sums[Count];
#pragma GCC unroll 6
    for (size_t n = 0; n < Count; ++n) {
        const size_t at = first + n * lanes;
        const auto overlap = MulAdd(Set(d, -real[user]), Load(d, real + at),
                                    Mul(Set(d, -imaginary[user]), Load(d, imaginary + at)));
        sums[n] = Mul(overlap, Load(d, &self.gram[user * stride + at]));
    }
    for (size_t earlier = 0; earlier < level; ++earlier, row += stride)
#pragma GCC unroll 6
        for (size_t n = 0; n < Count; ++n)
            sums[n] = MulAdd(Set(d, row[user]), Load(d, row + first + n * lanes), sums[n]);

    const auto taken = Set(d, far_away);
    auto weakest = Set(i, INT32_MAX);
#pragma GCC unroll 6
    for (size_t n = 0; n < Count; ++n) {
        const size_t at = first + n * lanes;
        const auto own = RebindMask(d, Eq(Iota(i, 0), Set(i, user - at)));
        auto left = IfThenElse(own, taken, Load(d, diagonal + at));
        const auto entries = IfThenElseZero(Lt(left, taken), Mul(sums[n], Set(d, scale)));
        left = NegMulAdd(entries, entries, left);
        Store(entries, d, row + at);
        Store(left, d, diagonal + at);
        weakest = Min(weakest, keyed(left, at));
    }
    return weakest;
}

void factor_simd(sorted_cholesky& self)
{
    const Floats d;
    const Ints i;
    const size_t lanes = Lanes(d), vectors = (self.users + lanes - 1) / lanes;
    auto weakest = Set(i, INT32_MAX);
    for (size_t at = 0; at < self.users; at += lanes)
        weakest = Min(weakest, keyed(Load(d, &self.diagonal[at]), at));

    for (size_t level = 0; level < self.levels; ++level) {
        const int user = self.order[level] = GetLane(MinOfLanes(i, weakest)) & user_bits;
        self.pivots[level] = std::sqrt(std::max(self.diagonal[user], self.regulariser));
        const float scale = 1 / self.pivots[level];
        weakest = Set(i, INT32_MAX);
        size_t done = 0;
        for (; done + 5 <= vectors; done += 5)
            weakest = Min(weakest, extend<5>(self, level, user, done * lanes, scale));
        if (done + 3 <= vectors)
            weakest = Min(weakest, extend<3>(self, level, user, done * lanes, scale)), done += 3;
        for (; done < vectors; ++done)
            weakest = Min(weakest, extend<1>(self, level, user, done * lanes, scale));
    }
}

void solve_simd(const sorted_cholesky& self, float* left, float* targets)
{
    const Floats d;
    const size_t users = self.users, stride = self.stride;
    const float* row = self.rows.data();
    for (size_t level = 0; level < self.levels; ++level, row += stride) {
        const float target = targets[level] = left[self.order[level]] * (1 / self.pivots[level]);
        for (size_t at = 0; at < users; at += Lanes(d))
            Store(MulAdd(Set(d, target), Load(d, row + at), Load(d, left + at)), d, left + at);
    }
}

} // namespace gr::ud_cdma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ud_cdma {

HWY_EXPORT(factor_simd);
HWY_EXPORT(solve_simd);

sorted_cholesky::sorted_cholesky(size_t users)
    : users(users), stride(padded(users)), gram(users * stride), real(stride), imaginary(stride),
      order(users), pivots(users), rows(gram.size()), diagonal(stride, far_away)
{
}

void sorted_cholesky::start()
{
    levels = 0;
    for (size_t user = 0; user < users; ++user) {
        const bool heard = real[user] != 0 || imaginary[user] != 0;
        const float power = real[user] * real[user] + imaginary[user] * imaginary[user];
        diagonal[user] = heard ? gram[user * (stride + 1)] * power + regulariser : far_away;
        levels += heard;
    }
}

void sorted_cholesky::factor()
{
    start();
    HWY_DYNAMIC_DISPATCH(factor_simd)(*this);
}

void sorted_cholesky::solve(float* values, float* by_level) const
{
    HWY_DYNAMIC_DISPATCH(solve_simd)(*this, values, by_level);
}

void sorted_cholesky::factor_reference()
{
    start();
    for (size_t level = 0; level < levels; ++level) {
        const size_t user = std::min_element(diagonal.begin(), diagonal.end()) - diagonal.begin();
        order[level] = user;
        pivots[level] = std::sqrt(std::max(diagonal[user], regulariser));
        diagonal[user] = far_away;
        for (size_t other = 0; other < users; ++other) {
            float entry = -gram[user * stride + other] *
                          (real[user] * real[other] + imaginary[user] * imaginary[other]);
            for (size_t earlier = 0; earlier < level; ++earlier)
                entry += rows[earlier * stride + user] * rows[earlier * stride + other];
            entry = diagonal[other] < far_away ? entry / pivots[level] : 0;
            rows[level * stride + other] = entry;
            diagonal[other] -= entry * entry;
        }
    }
}

} // namespace gr::ud_cdma
#endif
