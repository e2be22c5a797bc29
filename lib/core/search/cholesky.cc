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

/// Stores a vector of a level's row, takes it from the diagonal, and returns the keys of that.
HWY_INLINE Vec<Ints> settle(float* row, float* diagonal, int user, size_t at, Vec<Floats> entries)
{
    const Floats d;
    const Ints i;
    const auto taken = Set(d, far_away);
    const auto own = RebindMask(d, Eq(Iota(i, 0), Set(i, user - at)));
    auto left = IfThenElse(own, taken, Load(d, diagonal + at));
    entries = IfThenElseZero(Lt(left, taken), entries);
    left = NegMulAdd(entries, entries, left);
    Store(entries, d, row + at);
    Store(left, d, diagonal + at);
    return keyed(left, at);
}

/// Writes `Count` vectors of a level's row, from `first` on, and returns the least key among them.
/// They are summed side by side, two rows at a time, as one sum would wait for its own additions.
template <size_t Count>
HWY_INLINE Vec<Ints> extend(sorted_cholesky& self, size_t level, int user, size_t first,
                            float scale)
{
    const Floats d;
    const size_t stride = self.stride, lanes = Lanes(d);
    const float *real = self.real.data(), *imaginary = self.imaginary.data();
    float *diagonal = self.diagonal.data(), *row = self.rows.data();
    Vec<Floats> even[Count], odd[Count];
#pragma GCC unroll 6
    for (size_t n = 0; n < Count; ++n) {
        const size_t at = first + n * lanes;
        const auto overlap = MulAdd(Set(d, -real[user]), Load(d, real + at),
                                    Mul(Set(d, -imaginary[user]), Load(d, imaginary + at)));
        even[n] = Mul(overlap, Load(d, &self.gram[user * stride + at]));
        odd[n] = Zero(d);
    }
    const auto add_row = [&](Vec<Floats>* sums) HWY_ATTR {
#pragma GCC unroll 6
        for (size_t n = 0; n < Count; ++n)
            sums[n] = MulAdd(Set(d, row[user]), Load(d, row + first + n * lanes), sums[n]);
        row += stride;
    };
    for (size_t pairs = level / 2; pairs--;)
        add_row(even), add_row(odd);
    if (level % 2)
        add_row(even);

    auto weakest = Set(Ints(), INT32_MAX);
#pragma GCC unroll 6
    for (size_t n = 0; n < Count; ++n)
        weakest = Min(weakest, settle(row, diagonal, user, first + n * lanes,
                                      Mul(Add(even[n], odd[n]), Set(d, scale))));
    return weakest;
}

/// Writes the row of a level whose user is the last one's times j, and so is its row.
HWY_INLINE Vec<Ints> turn(sorted_cholesky& self, size_t level)
{
    const Floats d;
    const size_t users = self.users, half = users / 2;
    float *row = &self.rows[level * self.stride], *diagonal = self.diagonal.data();
    const float* last = row - self.stride;
    const int user = self.order[level] = self.order[level - 1] + half;
    self.pivots[level] = self.pivots[level - 1];
    auto weakest = Set(Ints(), INT32_MAX);
    for (size_t at = 0; at < users; at += Lanes(d)) {
        auto entries = at < half ? Neg(LoadU(d, last + half + at)) : LoadU(d, last + at - half);
        if (at < half && half < at + Lanes(d)) { // the one vector that has both halves
            HWY_ALIGN float both[2 * widest_vector];
            Store(entries, d, both);
            StoreU(Load(d, last), d, both + half - at);
            entries = Load(d, both);
        }
        weakest = Min(weakest, settle(row, diagonal, user, at, entries));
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
        const int user = self.order[level] =
            self.first_of(GetLane(MinOfLanes(i, weakest)) & user_bits);
        self.pivots[level] = std::sqrt(std::max(self.diagonal[user], self.regulariser));
        const float scale = 1 / self.pivots[level];
        weakest = Set(i, INT32_MAX);
        size_t done = 0;
        for (; done + 5 <= vectors; done += 5)
            weakest = Min(weakest, extend<5>(self, level, user, done * lanes, scale));
        if (done + 4 == vectors)
            weakest = Min(weakest, extend<4>(self, level, user, done * lanes, scale)), done += 4;
        if (done + 2 <= vectors)
            weakest = Min(weakest, extend<2>(self, level, user, done * lanes, scale)), done += 2;
        if (done < vectors)
            weakest = Min(weakest, extend<1>(self, level, user, done * lanes, scale));
        if (self.circular)
            weakest = turn(self, ++level);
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

double distance_simd(const sorted_cholesky& self, const float* targets, const float* signs)
{
    const Floats d;
    const float* row = self.rows.data();
    double total = 0;
    for (size_t level = 0; level < self.levels; ++level, row += self.stride) {
        auto sum = Zero(d);
        for (size_t at = 0; at < self.users; at += Lanes(d))
            sum = MulAdd(Load(d, row + at), LoadU(d, signs + at), sum);
        const double error = targets[level] + GetLane(SumOfLanes(d, sum)) -
                             signs[self.order[level]] * self.pivots[level];
        total += error * error;
    }
    return total;
}

} // namespace gr::ud_cdma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ud_cdma {

HWY_EXPORT(factor_simd);
HWY_EXPORT(distance_simd);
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

double sorted_cholesky::distance(const float* targets, const float* signs) const
{
    return HWY_DYNAMIC_DISPATCH(distance_simd)(*this, targets, signs);
}

void sorted_cholesky::factor_reference()
{
    start();
    for (size_t level = 0; level < levels; ++level) {
        const size_t user =
            circular && level % 2
                ? order[level - 1] + users / 2
                : first_of(std::min_element(diagonal.begin(), diagonal.end()) - diagonal.begin());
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
