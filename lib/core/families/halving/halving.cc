// SPDX-License-Identifier: GPL-3.0-or-later
#include "families/halving/halving.h"
#include "families/doubling.h"
#include "families/halving/papers_nda.h"

#include <algorithm>
#include <array>
#include <numeric>

namespace gr::ud_cdma {
namespace {

columns papers_leaf(int chips)
{
    return chips == 1 ? walsh(1) : doubled(papers_leaf(chips / 2), papers_joining(chips));
}

/// The leaf that holds these columns, with zeros for the seeds that it does not need.
std::optional<columns> leaf_for(const columns& base)
{
    const columns hadamard = walsh(leaf_chips);
    columns leaf(full_positions(leaf_chips), column(leaf_chips));
    for (int user = 0; user < leaf_chips; ++user)
        leaf[leaf_walsh_positions[user]] = hadamard[user];
    int seeds = 0;
    for (const column& user : base) {
        if (std::count(hadamard.begin(), hadamard.end(), user))
            continue;
        if (seeds == leaf_seeds || user.size() != leaf_chips)
            return std::nullopt;
        leaf[leaf_seed_positions[seeds++]] = user;
    }
    return leaf;
}

/// Tries each hypothesis of the seed indicators. A right one leaves 0 or 8 in each Walsh dimension,
/// and 0 where the user is absent. In a code that is not UD several fit, and the first is taken.
void solve_leaf(program& nda, const columns& leaf, const sums& point, int first_position)
{
    sums alone = walsh_transform(nda, point, false), seed_indicators(leaf_seeds);
    const auto share = [&](int seed, int user) {
        const column& chips = leaf[leaf_seed_positions[seed]];
        return std::inner_product(chips.begin(), chips.end(),
                                  leaf[leaf_walsh_positions[user]].begin(), 0);
    };
    int free = 0;
    for (int seed = 0; seed < leaf_seeds; ++seed)
        free |= nda.occupied(first_position + leaf_seed_positions[seed]) << seed;
    sum taken;
    for (int hypothesis = 0; hypothesis <= free; ++hypothesis) {
        if (hypothesis & ~free)
            continue;
        sum misfit = taken + sum{{}, -1};
        for (int user = 0; user < leaf_chips; ++user) {
            sum rest = alone[user];
            for (int seed = 0; seed < leaf_seeds; ++seed)
                rest.constant -= (hypothesis >> seed & 1) * share(seed, user);
            const bool present = nda.occupied(first_position + leaf_walsh_positions[user]);
            misfit += nda.keep(rest, 0, 0xfff & ~(present * leaf_chips));
        }
        const sum fits = nda.keep(misfit, 15, 1);
        taken = nda.keep(taken + fits);
        for (int seed = 0; seed < leaf_seeds; ++seed)
            seed_indicators[seed] += (hypothesis >> seed & 1) * fits;
    }
    for (int seed = 0; seed < leaf_seeds; ++seed) {
        const sum indicator =
            nda.indicator(first_position + leaf_seed_positions[seed], seed_indicators[seed]);
        for (int user = 0; user < leaf_chips; ++user)
            alone[user] -= share(seed, user) * indicator;
    }
    for (int user = 0; user < leaf_chips; ++user)
        nda.indicator(first_position + leaf_walsh_positions[user], nda.divide(alone[user], 3));
}

/// Whether the users of some leaf can make up, by Walsh users alone, for a change of its seeds'.
bool any_leaf_collides(const layout& code, int chips, int first_position)
{
    if (chips > leaf_chips)
        return any_leaf_collides(code, chips / 2, first_position) ||
               any_leaf_collides(code, chips / 2, first_position + full_positions(chips / 2));
    std::vector<std::array<int, leaf_chips>> changes(1); // in each Walsh dimension
    for (int seed : leaf_seed_positions) {
        if (!code.occupied[first_position + seed])
            continue;
        for (size_t i = 0, count = changes.size(); i < 2 * count; ++i)
            changes.push_back(changes[i % count]);
        for (int user = 0; user < leaf_chips; ++user) {
            const int8_t* walsh = code.full[leaf_walsh_positions[user]].data();
            const int share = std::inner_product(walsh, walsh + leaf_chips, &code.full[seed][0], 0);
            for (size_t third = changes.size() / 3, i = third; i < 3 * third; ++i)
                changes[i][user] += i < 2 * third ? share : -share;
        }
    }
    return std::any_of(changes.begin() + 1, changes.end(), [&](const auto& change) {
        for (int user = 0; user < leaf_chips; ++user)
            if (change[user] && (std::abs(change[user]) != leaf_chips ||
                                 !code.occupied[first_position + leaf_walsh_positions[user]]))
                return false;
        return true;
    });
}

} // namespace

std::optional<halving> find_halving(const columns& users)
{
    levels parts = halve(users, true);
    const bool seeded = !parts.is_whole();
    if (seeded) {
        parts = halve(users, true, leaf_chips);
        const std::optional<columns> leaf = leaf_for(parts.base);
        if (!leaf)
            return std::nullopt;
        parts.base = *leaf;
    }
    std::optional<layout> located = locate(users, parts.full());
    if (!located || located->chips < 4)
        return std::nullopt;

    halving result = {std::move(*located), {}, true};
    result.halves = true;
    result.seeded = seeded;
    result.collides = seeded && any_leaf_collides(result, result.chips, 0);
    program& nda = result.inverse;
    if (seeded)
        parts.invert(nda, [&](const sums& point, int position) {
            solve_leaf(nda, parts.base, point, position);
        });
    else
        parts.invert(nda);
    for (int chips = result.chips; chips > leaf_chips; chips /= 2, parts.joinings.pop_back()) {
        result.joinings.emplace(chips, parts.joinings.back());
        result.papers &= parts.joinings.back().users() == papers_joining(chips);
    }
    if (result.papers && parts.full() == papers_leaf(std::min(result.chips, leaf_chips)))
        result.quicker = run_papers_nda;
    return result;
}

} // namespace gr::ud_cdma
