// SPDX-License-Identifier: GPL-3.0-or-later
#include "families/halving/tree.h"
#include "dsp/vector_kernels.h"

#include <algorithm>

namespace gr::ud_cdma {
namespace {

constexpr int narrowing = 8; // each level halves the noise, so it needs far fewer branches

/// How far apart single precision may put two words that are both at this distance.
constexpr float rounding(float distance) { return 2e-5f * (1 + distance); }

// A rival under a branch that was left out counts as this much further than the best word: the gap
// to that branch's bound plus a slack, up to the lattice's least squared distance.
constexpr float unseen_slack = 2.5f, unseen_least = 1, unseen_most = 4;

} // namespace

template <typename Number>
halving_tree<Number>::halving_tree(std::shared_ptr<const halving> code, int width)
    : d_code(std::move(code)), d_leaves(make_leaves(*d_code)),
      d_gains(d_code->occupied.begin(), d_code->occupied.end()),
      d_centre(d_code->centre.begin(), d_code->centre.end()), d_counts(d_code->chips),
      d_indicators(d_gains.size()), d_costs(2 * d_gains.size())
{
    leaf* leaves = d_leaves.data();
    d_root = build(d_code->chips, 0, width, leaves);
    if (d_code->chips > exact_tree_chips)
        return;
    for (int position : d_code->positions) {
        for (int8_t chip : d_code->full[position])
            d_columns.push_back(chip / 2.0f);
        d_columns.resize(padded(d_columns.size()));
    }
}

template <typename Number>
auto halving_tree<Number>::build(int chips, int first_position, int width, leaf*& leaves)
    -> std::unique_ptr<node>
{
    auto at = std::make_unique<node>();
    at->chips = chips;
    at->first_position = first_position;
    at->positions = full_positions(chips);
    at->width = width;
    if (chips <= leaf_chips) {
        at->foot = leaves++;
        return at;
    }
    const int positions = full_positions(chips / 2);
    at->branches = std::make_unique<branch_list>(*d_code, chips, first_position + 2 * positions);
    for (const column& user : d_code->papers ? columns() : d_code->joinings.at(chips).users())
        for (int sign : {1, -1})
            for (int row = 0; row < chips / 2; ++row)
                at->joining.push_back((user[row] + sign * user[chips / 2 + row]) / 2);
    const int divisor = std::min(at->branches->possible(), narrowing);
    for (int child = 0; child < 2; ++child)
        at->children[child] = build(chips / 2, first_position + child * positions,
                                    (width + divisor - 1) / divisor, leaves);
    at->halves.resize(chips);
    at->counts.resize(chips);
    at->indicators.resize(at->positions);
    at->rival.resize(at->positions);
    at->costs.resize(4 * positions);
    return at;
}

template <typename Number>
void halving_tree<Number>::set_gains(const Number* gains)
{
    d_unit_gains = false;
    d_any_silent = std::count(gains, gains + d_code->users(), Number());
    for (int user = 0; user < d_code->users(); ++user)
        d_gains[d_code->positions[user]] = gains[user];
    constexpr int parts = sizeof(Number) / sizeof(float), stride = padded(exact_tree_chips);
    for (int part = 0; part < parts; ++part) {
        float centre[stride] = {};
        add_weighted_rows(d_columns.data(), d_code->users(), stride,
                          reinterpret_cast<const float*>(gains) + part, parts, centre);
        for (int chip = 0; chip < d_code->chips; ++chip)
            reinterpret_cast<float*>(&d_centre[chip])[part] = centre[chip];
    }
    for (leaf& foot : d_leaves)
        foot.set_gains(d_gains.data());
}

template <typename Number>
const Number* halving_tree<Number>::to_counts(const Number* chips)
{
    for (size_t chip = 0; chip < d_counts.size(); ++chip)
        d_counts[chip] = d_centre[chip] - chips[chip] / 2.0f;
    return d_counts.data();
}

template <typename Number>
void halving_tree<Number>::open(node& at, const Number* counts, bool ranked, float radius)
{
    const int half = at.chips / 2;
    for (int row = 0; row < half; ++row) {
        at.halves[row] = (counts[row] + counts[half + row]) / 2.0f;
        at.halves[half + row] = (counts[row] - counts[half + row]) / 2.0f;
    }
    if constexpr (std::is_same_v<Number, float>)
        if (ranked)
            return at.branches->start_ranked(&at.halves[0], &at.halves[half], at.width, radius);
    at.branches->start_all();
}

/// Takes the joining users out of both halves.
template <typename Number>
void halving_tree<Number>::follow(node& at, const branch& taken)
{
    if (at.joining.empty())
        return follow_papers(at, taken);
    const int half = at.chips / 2;
    const Number* gains = &d_gains[at.first_position + at.positions - half];
    Number* __restrict counts = at.counts.data();
    std::copy(at.halves.begin(), at.halves.end(), counts);
    for (int index = 1; index < half; ++index) {
        if (!taken.indicator(index))
            continue;
        const Number gain = gains[index];
        const float* __restrict column = &at.joining[(index - 1) * at.chips];
        for (int row = 0; row < 2 * half; ++row)
            counts[row] -= gain * column[row];
    }
}

/// With B = (J - R) / 2, that is (J - B) m3 from the sum and -B m3 from the difference.
template <typename Number>
void halving_tree<Number>::follow_papers(node& at, const branch& taken)
{
    const int half = at.chips / 2;
    const Number* gains = &d_gains[at.first_position + at.positions - half];
    const Number* __restrict halves = at.halves.data();
    Number* __restrict counts = at.counts.data();
    Number total = 0;
    for (int row = 0; row < half; row += 4) {
        const auto sent = [&](int i) {
            return gains[row + i] * float(taken.groups[row / 4] >> i & 1);
        };
        const Number a = sent(0), ab = a + sent(1), abc = ab + sent(2);
        const Number mixed[4] = {a, ab + sent(3), abc, abc + sent(3)};
        for (int i = 0; i < 4; ++i) {
            counts[row + i] = halves[row + i] + mixed[i];
            counts[half + row + i] = halves[half + row + i] + mixed[i];
        }
        total += mixed[3];
    }
    for (int row = 0; row < half; ++row)
        counts[row] -= total;
}

/// The word that the last search of this node found.
template <typename Number>
void halving_tree<Number>::write_indicators(const node& at, uint8_t* indicators)
{
    if (at.foot)
        at.foot->write_indicators(indicators);
    else
        std::copy(at.indicators.begin(), at.indicators.end(), indicators);
}

/// The word that the children found under this branch.
template <typename Number>
void halving_tree<Number>::write_branch(const node& at, const branch& taken, uint8_t* indicators)
{
    const int positions = at.children[0]->positions;
    write_indicators(*at.children[0], indicators);
    write_indicators(*at.children[1], indicators + positions);
    for (int index = 1; index < at.chips / 2; ++index)
        indicators[2 * positions + index - 1] = taken.indicator(index);
}

template <typename Number>
bool halving_tree<Number>::write_rival(const node& at, float distance, uint8_t* indicators)
{
    if (at.foot)
        return at.foot->write_rival(rounding(distance), indicators);
    if (at.close)
        std::copy(at.rival.begin(), at.rival.end(), indicators);
    return at.close;
}

/// Takes the word under this branch as the nearest or as its rival. `least` is the distance so far.
template <typename Number>
void halving_tree<Number>::keep(node& at, const branch& taken, float distance, float least)
{
    at.close = least - distance < rounding(distance);
    if (distance >= least)
        return write_branch(at, taken, at.rival.data());
    at.indicators.swap(at.rival);
    write_branch(at, taken, at.indicators.data());
    for (int child = 0; child < 2 && !at.close; ++child) {
        at.rival = at.indicators;
        at.close = write_rival(*at.children[child], distance,
                               &at.rival[child * at.children[0]->positions]);
    }
}

/// Such a branch only repeats another.
template <typename Number>
bool halving_tree<Number>::indicators_silent_user(const node& at, const branch& taken) const
{
    const int half = at.chips / 2;
    for (int index = 1; index < half; ++index)
        if (taken.indicator(index) &&
            d_gains[at.first_position + at.positions - half + index] == Number())
            return true;
    return false;
}

/// Looks for the nearest word within `radius`. A half's distances count twice.
template <typename Number>
auto halving_tree<Number>::search(node& at, const Number* counts, float radius) -> outcome
{
    if (at.foot) {
        const float distance = at.foot->nearest(counts);
        return {distance, distance};
    }
    const int half = at.chips / 2;
    open(at, counts, d_unit_gains && at.branches->possible() > 1, radius);
    float floor = far_away, least = far_away;
    while (const branch* taken = at.branches->next(radius)) {
        if (d_any_silent && indicators_silent_user(at, *taken))
            continue;
        follow(at, *taken);
        const outcome first = search(*at.children[0], &at.counts[0], radius / 2);
        const float rest = radius / 2 - first.distance;
        const outcome second =
            rest > 0 ? search(*at.children[1], &at.counts[half], rest) : outcome{0, 0};
        floor = std::min(floor, std::max(taken->bound, 2 * (first.floor + second.floor)));
        const float distance = 2 * (first.distance + second.distance);
        if (second.distance < rest && distance < radius) {
            keep(at, *taken, distance, least);
            least = std::min(least, distance);
            radius = std::min(radius, least + rounding(least));
        }
    }
    return {std::min(least, radius), std::min(floor, at.branches->left_out())};
}

template <typename Number>
bool halving_tree<Number>::nearest(const Number* chips, uint8_t* bits)
{
    const outcome found = search(*d_root, to_counts(chips), far_away);
    write_indicators(*d_root, d_indicators.data());
    d_code->to_bits(d_indicators.data(), bits);
    d_distance = found.distance;
    return found.distance <= found.floor + rounding(found.floor);
}

template <typename Number>
bool halving_tree<Number>::rival(uint8_t* bits)
{
    if (!write_rival(*d_root, d_distance, d_indicators.data()))
        return false;
    d_code->to_bits(d_indicators.data(), bits);
    return true;
}

/// Merges the words of the branch last followed into `costs`. Returns the cost over all of them.
template <typename Number>
float halving_tree<Number>::merge_halves(node& at, float* costs)
{
    const int half = at.chips / 2, entries = 2 * at.children[0]->positions;
    float totals[2];
    for (int child = 0; child < 2; ++child)
        totals[child] =
            marginals(*at.children[child], &at.counts[child * half], &at.costs[child * entries]);
    for (int child = 0; child < 2; ++child)
        for (int i = child * entries; i < (child + 1) * entries; ++i)
            costs[i] = std::min(costs[i], 2 * (at.costs[i] + totals[1 - child]));
    return 2 * (totals[0] + totals[1]);
}

/// The same on two leaves, which keep the costs themselves.
template <typename Number>
float halving_tree<Number>::gather_halves(node& at)
{
    leaf &sum = *at.children[0]->foot, &difference = *at.children[1]->foot;
    const float first = sum.nearest(&at.counts[0]);
    const float second = difference.nearest(&at.counts[at.chips / 2]);
    sum.gather(second);
    difference.gather(first);
    return 2 * (first + second);
}

/// Writes costs[position][indicator], the least over all words with that indicator, and returns the
/// least of all.
template <typename Number>
float halving_tree<Number>::marginals(node& at, const Number* counts, float* costs)
{
    const int half = at.chips / 2, entries = 2 * at.children[0]->positions;
    const bool narrowed = at.branches->possible() > at.width;
    open(at, counts, narrowed, far_away);
    std::fill_n(costs, 2 * at.positions, far_away);
    leaf* const feet[2] = {at.children[0]->foot, at.children[1]->foot};
    const bool gathers = feet[0];
    for (int child = 0; gathers && child < 2; ++child)
        feet[child]->start_gathering();
    float total = far_away;
    while (const branch* taken = at.branches->next(far_away)) {
        follow(at, *taken);
        const float both = gathers ? gather_halves(at) : merge_halves(at, costs);
        for (int index = 1; index < half; ++index) {
            float& cost = costs[2 * (entries + index - 1) + taken->indicator(index)];
            cost = std::min(cost, both);
        }
        total = std::min(total, both);
    }
    if (gathers) {
        for (int child = 0; child < 2; ++child)
            feet[child]->finish_gathering(costs + child * entries);
        std::for_each(costs, costs + 2 * entries, [](float& cost) { cost *= 2; });
    }
    if (narrowed) {
        const float unseen =
            std::clamp(at.branches->left_out() - total + unseen_slack, unseen_least, unseen_most);
        for (int i = 0; i < 2 * at.positions; ++i)
            costs[i] = std::min(costs[i], total + unseen);
    }
    return total;
}

template <typename Number>
void halving_tree<Number>::llrs(const Number* chips, float noise_var, float* llrs)
{
    const float temperature = noise_var / 2; // twice the variance of the noise on the counts
    marginals(*d_root, to_counts(chips), d_costs.data());
    const float scales[2] = {1 / temperature, -1 / temperature};
    for (int user = 0; user < d_code->users(); ++user) {
        const int position = d_code->positions[user];
        const float gap = d_costs[2 * position + 1] - d_costs[2 * position];
        llrs[user] = d_gains[position] == Number() ? 0 : gap * scales[d_code->negated[user]];
    }
}

template class halving_tree<float>;
template class halving_tree<std::complex<float>>;

} // namespace gr::ud_cdma
