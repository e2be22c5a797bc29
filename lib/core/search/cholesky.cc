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

void factor_simd(sorted_cholesky& self)
{
    const Floats d;
    const size_t users = self.users, stride = self.stride;
    const float *real = self.real.data(), *imaginary = self.imaginary.data();
    float *diagonal = self.diagonal.data(), *rows = self.rows.data();
    const auto taken = Set(d, far_away);
    const Ints i;
    const auto lanes = Iota(i, 0), none = Set(i, INT32_MAX);
    const auto keyed = [&](Vec<Floats> entries, size_t at) HWY_ATTR {
        return Or(And(BitCast(i, entries), Set(i, ~user_bits)), Add(lanes, Set(i, at)));
    };
    auto weakest = none;
    for (size_t at = 0; at < users; at += Lanes(d))
        weakest = Min(weakest, keyed(Load(d, diagonal + at), at));

    for (size_t level = 0; level < self.levels; ++level) {
        const int user = self.order[level] = GetLane(MinOfLanes(i, weakest)) & user_bits;
        self.pivots[level] = std::sqrt(std::max(diagonal[user], self.regulariser));
        const auto scale = Set(d, 1 / self.pivots[level]);
        weakest = none;
        for (size_t at = 0; at < users; at += Lanes(d)) {
            const auto overlap = MulAdd(Set(d, -real[user]), Load(d, real + at),
                                        Mul(Set(d, -imaginary[user]), Load(d, imaginary + at)));
            auto even = Mul(overlap, Load(d, &self.gram[user * stride + at])), odd = Zero(d);
            const float* row = rows;
            for (size_t pair = 0; pair < level / 2; ++pair, row += 2 * stride) {
                even = MulAdd(Set(d, row[user]), Load(d, row + at), even);
                odd = MulAdd(Set(d, row[stride + user]), Load(d, row + stride + at), odd);
            }
            if (level % 2)
                even = MulAdd(Set(d, row[user]), Load(d, row + at), even);

            const auto own = RebindMask(d, Eq(lanes, Set(i, user - at)));
            auto left = IfThenElse(own, taken, Load(d, diagonal + at));
            const auto entries = IfThenElseZero(Lt(left, taken), Mul(Add(even, odd), scale));
            left = NegMulAdd(entries, entries, left);
            Store(entries, d, rows + level * stride + at);
            Store(left, d, diagonal + at);
            weakest = Min(weakest, keyed(left, at));
        }
    }
}

} // namespace gr::ud_cdma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ud_cdma {

HWY_EXPORT(factor_simd);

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
