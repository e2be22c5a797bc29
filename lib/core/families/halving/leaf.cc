// SPDX-License-Identifier: GPL-3.0-or-later
#include "families/halving/leaf.h"

#include <algorithm>
#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "families/halving/leaf.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::ud_cdma::HWY_NAMESPACE {
using namespace hwy::HWY_NAMESPACE;

using Floats = CappedTag<float, widest_vector>;
using Costs = Vec<Floats>;
constexpr size_t hypotheses = leaf::hypotheses;

/// The hypotheses in use, as a whole number of vectors.
HWY_INLINE size_t span(const leaf::tables& leaf)
{
    return std::max<size_t>(1 << leaf.seeds, Lanes(Floats()));
}

void tabulate_seeds(leaf::tables& leaf)
{
    const Floats d;
    for (int part = 0; part < leaf.parts; ++part) {
        for (size_t at = 0; at < span(leaf); at += Lanes(d)) {
            HWY_ALIGN float sent[leaf_seeds][widest_vector];
            for (int seed = 0; seed < leaf_seeds; ++seed)
                Store(Mul(Load(d, leaf.seed_indicators[seed] + at),
                          Set(d, leaf.seed_gains[part][seed])),
                      d, sent[seed]);
            for (int user = 0; user < leaf_chips; ++user) {
                Costs sum = Zero(d);
                for (int seed = 0; seed < leaf_seeds; ++seed)
                    sum = MulAdd(Load(d, sent[seed]), Set(d, leaf.seed_columns[user][seed]), sum);
                Store(sum, d, leaf.seeded[part][user] + at);
            }
        }
    }
}

/// A Walsh user's squared error if its indicator is 0 and if it is 1, for a vector of hypotheses.
template <int Parts>
HWY_INLINE void errors(const leaf::tables& leaf, int user, size_t at, Costs& if_0, Costs& if_1)
{
    const Floats d;
    for (int part = 0; part < Parts; ++part) {
        const Costs alone =
            Sub(Set(d, leaf.counts[part][user]), Load(d, leaf.seeded[part][user] + at));
        const Costs less_gain = Sub(alone, Set(d, leaf.gains[part][user]));
        if_0 = part ? MulAdd(alone, alone, if_0) : Mul(alone, alone);
        if_1 = part ? MulAdd(less_gain, less_gain, if_1) : Mul(less_gain, less_gain);
    }
}

template <int Parts>
HWY_INLINE float least_total(leaf::tables& leaf)
{
    const Floats d;
    Costs least = Set(d, far_away), if_0 = Zero(d), if_1 = Zero(d);
    for (size_t at = 0; at < span(leaf); at += Lanes(d)) {
        Costs total = Load(d, leaf.barred + at);
        for (int user = 0; user < leaf_chips; ++user) {
            errors<Parts>(leaf, user, at, if_0, if_1);
            total = Add(total, Min(if_0, if_1));
        }
        Store(total, d, leaf.totals + at);
        least = Min(least, total);
    }
    return GetLane(MinOfLanes(d, least));
}

float nearest_simd(leaf::tables& leaf)
{
    return leaf.parts == 1 ? least_total<1>(leaf) : least_total<2>(leaf);
}

template <int Parts>
HWY_INLINE void gather_parts(leaf::tables& leaf, float offset)
{
    const Floats d;
    HWY_ALIGN float totals[hypotheses];
    for (size_t at = 0; at < hypotheses; at += Lanes(d)) {
        const Costs total = Add(Load(d, leaf.totals + at), Set(d, offset));
        Store(total, d, totals + at);
        Store(Min(total, Load(d, leaf.by_hypothesis + at)), d, leaf.by_hypothesis + at);
    }
    for (int user = 0; user < leaf_chips; ++user) {
        // What indicator 0 costs beyond indicator 1 is linear in what the seed users add.
        float slopes[Parts], unseeded = 0;
        for (int part = 0; part < Parts; ++part) {
            slopes[part] = 2 * leaf.gains[part][user];
            unseeded += slopes[part] * (leaf.counts[part][user] - leaf.gains[part][user] / 2);
        }
        Costs if_0 = Load(d, leaf.by_indicator[user][0]),
              if_1 = Load(d, leaf.by_indicator[user][1]);
        for (size_t at = 0; at < hypotheses; at += Lanes(d)) {
            Costs excess = Set(d, unseeded);
            for (int part = 0; part < Parts; ++part)
                excess =
                    NegMulAdd(Set(d, slopes[part]), Load(d, leaf.seeded[part][user] + at), excess);
            const Costs at_0 = Add(Load(d, totals + at), Max(excess, Zero(d)));
            if_0 = Min(if_0, at_0);
            if_1 = Min(if_1, Sub(at_0, excess));
        }
        Store(if_0, d, leaf.by_indicator[user][0]);
        Store(if_1, d, leaf.by_indicator[user][1]);
    }
}

void gather_simd(leaf::tables& leaf, float offset)
{
    return leaf.parts == 1 ? gather_parts<1>(leaf, offset) : gather_parts<2>(leaf, offset);
}

/// The cost of each hypothesis, but far_away where this seed has the other indicator.
HWY_INLINE Costs only_if(const leaf::tables& leaf, int seed, int indicator, size_t at, Costs costs)
{
    const Floats d;
    const Costs differs = Sub(Load(d, leaf.seed_indicators[seed] + at), Set(d, indicator));
    return MulAdd(differs, Set(d, indicator ? -far_away : far_away), costs);
}

void finish_gathering_simd(const leaf::tables& leaf, float* costs)
{
    const Floats d;
    for (int indicator = 0; indicator < 2; ++indicator) {
        for (int user = 0; user < leaf.chips; ++user)
            costs[2 * leaf_walsh_positions[user] + indicator] =
                leaf.chips * GetLane(MinOfLanes(d, Load(d, leaf.by_indicator[user][indicator])));
        for (int seed = 0; seed < leaf.seeds; ++seed) {
            Costs least = Set(d, far_away);
            for (size_t at = 0; at < span(leaf); at += Lanes(d))
                least = Min(least,
                            only_if(leaf, seed, indicator, at, Load(d, leaf.by_hypothesis + at)));
            costs[2 * leaf_seed_positions[seed] + indicator] =
                leaf.chips * GetLane(MinOfLanes(d, least));
        }
    }
}

} // namespace gr::ud_cdma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ud_cdma {

HWY_EXPORT(tabulate_seeds);
HWY_EXPORT(nearest_simd);
HWY_EXPORT(gather_simd);
HWY_EXPORT(finish_gathering_simd);

/// out = scale H in, for Sylvester's H.
template <int Size, typename Number>
static HWY_INLINE void walsh_transform(const Number* in, float scale, Number* out)
{
    if constexpr (Size == 1) {
        *out = *in * scale;
    } else {
        Number sums[Size / 2], differences[Size / 2];
        for (int i = 0; i < Size / 2; ++i) {
            sums[i] = in[i] + in[Size / 2 + i];
            differences[i] = in[i] - in[Size / 2 + i];
        }
        walsh_transform<Size / 2>(sums, scale, out);
        walsh_transform<Size / 2>(differences, scale, out + Size / 2);
    }
}

leaf::leaf(const halving& code, int first_position) : d_first_position(first_position)
{
    tables& own = d_tables;
    own.chips = std::min(code.chips, leaf_chips);
    own.seeds = full_positions(own.chips) - own.chips;
    for (int seed = 0; seed < own.seeds; ++seed) {
        const column& chips = code.full[leaf_seed_positions[seed]];
        transform(std::vector<float>(chips.begin(), chips.end()).data());
        for (int user = 0; user < own.chips; ++user)
            own.seed_columns[user][seed] = own.counts[0][user];
    }
    for (int hypothesis = 0; hypothesis < hypotheses; ++hypothesis) {
        own.totals[hypothesis] = far_away;
        for (int seed = 0; seed < leaf_seeds; ++seed)
            own.seed_indicators[seed][hypothesis] = hypothesis >> seed & 1;
    }
    set_gains(std::vector<float>(code.occupied.begin(), code.occupied.end()).data());
}

template <typename Number>
void leaf::set_gains(const Number* gains)
{
    d_tables.parts = sizeof(Number) / sizeof(float);
    for (int user = 0; user < d_tables.chips; ++user) {
        d_tables.gains[0][user] = std::real(gains[d_first_position + leaf_walsh_positions[user]]);
        d_tables.gains[1][user] = std::imag(gains[d_first_position + leaf_walsh_positions[user]]);
    }
    int heard = 0;
    for (int seed = 0; seed < d_tables.seeds; ++seed) {
        heard |= (gains[d_first_position + leaf_seed_positions[seed]] != Number()) << seed;
        d_tables.seed_gains[0][seed] =
            std::real(gains[d_first_position + leaf_seed_positions[seed]]);
        d_tables.seed_gains[1][seed] =
            std::imag(gains[d_first_position + leaf_seed_positions[seed]]);
    }
    if (std::exchange(d_heard_seeds, heard) != heard)
        for (int hypothesis = 0; hypothesis < hypotheses; ++hypothesis)
            d_tables.barred[hypothesis] = hypothesis & ~heard ? far_away : 0;
    HWY_DYNAMIC_DISPATCH(tabulate_seeds)(d_tables);
}

template <typename Number>
void leaf::transform(const Number* counts)
{
    Number walsh[leaf_chips] = {};
    if (d_tables.chips == leaf_chips)
        walsh_transform<leaf_chips>(counts, 1.0f / leaf_chips, walsh);
    else
        walsh_transform<4>(counts, 1.0f / 4, walsh);
    for (int user = 0; user < leaf_chips; ++user) {
        d_tables.counts[0][user] = std::real(walsh[user]);
        if constexpr (!std::is_same_v<Number, float>)
            d_tables.counts[1][user] = std::imag(walsh[user]);
    }
}

template <typename Number>
float leaf::nearest(const Number* counts)
{
    transform(counts);
    return d_tables.chips * HWY_DYNAMIC_DISPATCH(nearest_simd)(d_tables);
}

/// For each Walsh user, half of what its indicator of 0 costs beyond its indicator of 1.
auto leaf::past_halfway(size_t hypothesis) const -> by_user
{
    const tables& own = d_tables;
    by_user past = {};
    for (int part = 0; part < own.parts; ++part) {
#pragma omp simd
        for (int user = 0; user < leaf_chips; ++user) {
            const float gain = own.gains[part][user];
            past[user] +=
                gain * (own.counts[part][user] - own.seeded[part][user][hypothesis] - gain / 2);
        }
    }
    return past;
}

void leaf::write_indicators(size_t hypothesis, const by_user& past, uint8_t* indicators) const
{
    for (int seed = 0; seed < d_tables.seeds; ++seed)
        indicators[leaf_seed_positions[seed]] = hypothesis >> seed & 1;
    for (int user = 0; user < d_tables.chips; ++user)
        indicators[leaf_walsh_positions[user]] = past[user] > 0;
}

void leaf::write_indicators(uint8_t* indicators)
{
    d_best = index_of_least(d_tables.totals, hypotheses);
    d_best_past = past_halfway(d_best);
    write_indicators(d_best, d_best_past, indicators);
}

bool leaf::write_rival(float margin, uint8_t* indicators) const
{
    const tables& own = d_tables;
    const float most = own.totals[d_best] + margin / own.chips;
    int near = 0, halfway = 0;
#pragma omp simd reduction(+ : near)
    for (size_t hypothesis = 0; hypothesis < hypotheses; ++hypothesis)
        near += own.totals[hypothesis] <= most;
    for (size_t hypothesis = 0; near > 1 && hypothesis < hypotheses; ++hypothesis)
        if (hypothesis != d_best && own.totals[hypothesis] <= most)
            return write_indicators(hypothesis, past_halfway(hypothesis), indicators), true;
#pragma omp simd reduction(+ : halfway)
    for (int user = 0; user < leaf_chips; ++user)
        halfway += d_best_past[user] == 0;
    for (int user = 0; halfway && user < own.chips; ++user) {
        if (d_best_past[user] == 0 && (own.gains[0][user] || own.gains[1][user])) {
            write_indicators(d_best, d_best_past, indicators);
            indicators[leaf_walsh_positions[user]] = 1;
            return true;
        }
    }
    return false;
}

void leaf::start_gathering()
{
    std::fill_n(d_tables.by_hypothesis, hypotheses, far_away);
    for (auto& user : d_tables.by_indicator)
        for (auto& least : user)
            std::fill_n(least, widest_vector, far_away);
}

void leaf::gather(float offset)
{
    HWY_DYNAMIC_DISPATCH(gather_simd)(d_tables, offset / d_tables.chips);
}

void leaf::finish_gathering(float* costs) const
{
    HWY_DYNAMIC_DISPATCH(finish_gathering_simd)(d_tables, costs);
}

template void leaf::set_gains(const float*);
template void leaf::set_gains(const std::complex<float>*);
template float leaf::nearest(const float*);
template float leaf::nearest(const std::complex<float>*);

static void add_leaves(const halving& code, int chips, int first_position,
                       std::vector<leaf>& leaves)
{
    if (chips <= leaf_chips)
        return leaves.push_back(leaf(code, first_position));
    add_leaves(code, chips / 2, first_position, leaves);
    add_leaves(code, chips / 2, first_position + full_positions(chips / 2), leaves);
}

std::vector<leaf> make_leaves(const halving& code)
{
    std::vector<leaf> leaves;
    add_leaves(code, code.chips, 0, leaves);
    return leaves;
}

} // namespace gr::ud_cdma
#endif
