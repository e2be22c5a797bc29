// SPDX-License-Identifier: GPL-3.0-or-later
#include "families/nda.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "families/nda.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::ud_cdma::HWY_NAMESPACE {
using namespace hwy::HWY_NAMESPACE;

using Shorts = CappedTag<int16_t, nda::vector>;
using Row = Vec<Shorts>;

void fill_lanes(const int16_t* point, int chips, int16_t* rows)
{
    const Shorts d;
    for (int chip = 0; chip < chips; ++chip, rows += nda::stride) {
        const Row value = Set(d, point[chip]);
        for (size_t lane = 0; lane < nda::vector; lane += Lanes(d))
            Store(value, d, rows + lane);
    }
}

HWY_INLINE Row spread(const int16_t (&twice)[2])
{
#if HWY_TARGET == HWY_SCALAR
    return Set(Shorts(), twice[0]);
#else
    int32_t both;
    hwy::CopyBytes<sizeof both>(twice, &both);
    return BitCast(Shorts(), Set(Repartition<int32_t, Shorts>(), both));
#endif
}

/// The whole program on one vector of lanes, or on four, which share the cost of reading each step.
template <bool Four>
HWY_NOINLINE bool run_vectors(const program& nda, int16_t* rows, int16_t* stray,
                              bool only_codewords)
{
    constexpr ptrdiff_t steps_between_looks = 24; // a look costs about as much as a step
    const Shorts d;
    Row v0 = Zero(d), v1 = v0, v2 = v0, v3 = v0, s0 = v0, s1 = v0, s2 = v0, s3 = v0;
    const auto each = [&](auto apply) HWY_ATTR {
        apply(v0, s0, 0);
        if constexpr (Four) {
            apply(v1, s1, Lanes(d));
            apply(v2, s2, 2 * Lanes(d));
            apply(v3, s3, 3 * Lanes(d));
        }
    };
    const int* term = nda.terms().data();
    const program::step *step = nda.steps().data(), *const last = step + nda.steps().size();
    bool hopeful = true;
    while (step < last && hopeful) {
        for (const auto* look = step + std::min(last - step, steps_between_looks); step < look;
             ++step) {
            each([&](Row& value, Row&, size_t) HWY_ATTR { value = spread(step->constant); });
            for (const int* end = term + step->added; term < end; ++term)
                each([&](Row& value, Row&, size_t at) HWY_ATTR {
                    value = Add(value, Load(d, rows + *term * nda::stride + at));
                });
            for (const int* end = term + step->subtracted; term < end; ++term)
                each([&](Row& value, Row&, size_t at) HWY_ATTR {
                    value = Sub(value, Load(d, rows + *term * nda::stride + at));
                });
            const Row mask = spread(step->mask), forbidden = spread(step->forbidden);
            const int shift = step->shift;
            int16_t* const out = rows + step->row * nda::stride;
            each([&](Row& value, Row& strays, size_t at) HWY_ATTR {
                value = And(ShiftRightSame(value, shift), mask);
                strays = OrAnd(strays, value, forbidden);
                Store(value, d, out + at);
            });
        }
        if (only_codewords) {
            hopeful = false;
            each([&](Row&, Row& strays, size_t)
                     HWY_ATTR { hopeful |= !AllFalse(d, Eq(strays, Zero(d))); });
        }
    }
    each([&](Row&, Row& strays, size_t at) HWY_ATTR { Store(strays, d, stray + at); });
    return hopeful;
}

bool run_program(const program& nda, size_t count, int16_t* rows, int16_t* stray,
                 bool only_codewords)
{
    const size_t lanes = Lanes(Shorts());
    bool hopeful = false;
    for (size_t at = 0; at < count; at += 4 * lanes)
        hopeful |= (count - at > lanes ? run_vectors<true> : run_vectors<false>)(nda, rows + at,
                                                                                 stray + at,
                                                                                 only_codewords);
    return hopeful;
}

} // namespace gr::ud_cdma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ud_cdma {

HWY_EXPORT(fill_lanes);
HWY_EXPORT(run_program);

nda::nda(std::shared_ptr<const layout> code)
    : d_code(std::move(code)), d_rows(d_code->inverse.rows() * stride), d_stray(lanes)
{
}

void nda::fill(const int16_t* point, size_t first_lane)
{
    HWY_DYNAMIC_DISPATCH(fill_lanes)(point, d_code->chips, points() + first_lane);
}

bool nda::invert(size_t count, bool only_codewords)
{
    if (d_code->quicker)
        return d_code->quicker(*d_code, count, points(), d_stray.data(), only_codewords);
    return HWY_DYNAMIC_DISPATCH(run_program)(d_code->inverse, count, points(), d_stray.data(),
                                             only_codewords);
}

} // namespace gr::ud_cdma
#endif
