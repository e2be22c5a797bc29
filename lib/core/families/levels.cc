// SPDX-License-Identifier: GPL-3.0-or-later
#include "families/levels.h"
#include "families/doubling.h"

#include <algorithm>
#include <set>

namespace gr::ud_cdma {
namespace {

columns distinct(const columns& users)
{
    std::set<column> seen;
    columns result;
    for (const column& user : users)
        if (seen.insert(sign_normalised(user)).second)
            result.push_back(sign_normalised(user));
    return result;
}

/// The paper's columns if these are among them, since the halving tree is quicker on those.
std::optional<joining> completed(columns found, int chips, bool antipodal)
{
    if (const columns papers = papers_joining(chips);
        antipodal && (found.empty() || locate(found, papers)))
        found = papers;
    joining result(chips / 2, antipodal);
    for (const column& user : found)
        if (!result.add(user))
            return std::nullopt;
    for (int chip = chips / 2; chip < chips; ++chip) {
        column spare(chips, antipodal);
        spare[chip] = antipodal ? -1 : 1;
        result.add(spare);
    }
    return result;
}

/// The chips from `first` on of the joining columns, times their indicators.
sums sent(const joining& joined, const sums& indicators, size_t first, size_t chips)
{
    sums result(chips);
    for (size_t row = 0; row < chips; ++row)
        for (size_t user = 0; user < indicators.size(); ++user)
            result[row] += joined.users()[user][first + row] * indicators[user];
    return result;
}

sum halved(sum even)
{
    for (auto& term : even.weights)
        term.second /= 2;
    return even;
}

/// top - bottom = 2 C m2 + (R - S) m3, whose parities give m3. The rest is two problems of half the
/// size. The difference half goes first: it has the fewer steps before a wrong point shows.
void split(program& nda, const levels& code, size_t level, const sums& point, int first_position,
           int positions, const levels::base_solver& solve_base)
{
    if (level == 0)
        return solve_base ? solve_base(point, first_position)
                          : void(nda.indicator(first_position, point[0]));
    const joining& joined = code.joinings[level - 1];
    const size_t half = point.size() / 2, count = joined.users().size();
    const bool antipodal = count < half; // then all of the difference is even, and is halved first
    const int half_positions = (positions - count) / 2;

    if (count ==
        0) { // H_2 at the foot of an antipodal code, in two steps where the rest takes three
        nda.indicator(first_position,
                      point[1] + nda.indicator(first_position + 1, point[0] - point[1], 1));
        return;
    }

    sums gaps(half), indicators(count), second(half), first(half);
    for (size_t row = 0; row < half; ++row)
        gaps[row] = nda.keep(point[row] - point[half + row], antipodal);
    sum total;
    for (size_t user = 0; user < count; ++user) {
        for (size_t row = 0; row < half; ++row)
            indicators[user] += int(joined.flipped_by(row)[user]) * gaps[row];
        total += indicators[user] =
            nda.indicator(first_position + 2 * half_positions + user, indicators[user], 0, 1);
    }
    const sums top = sent(joined, indicators, 0, half),
               bottom = sent(joined, indicators, half, half);
    for (size_t row = 0; row < half; ++row) {
        const sum joined_gap = top[row] - bottom[row];
        second[row] = antipodal ? nda.keep(gaps[row] - halved(joined_gap))
                                : nda.keep(gaps[row] - joined_gap, 1);
    }
    nda.scoped([&] {
        split(nda, code, level - 1, second, first_position + half_positions, half_positions,
              solve_base);
    });

    // The paper's S is all ones, so that one sum serves all rows.
    const bool shared = std::all_of(bottom.begin(), bottom.end(),
                                    [&](const sum& row) { return row.weights == total.weights; });
    total = shared ? nda.keep(total) : total;
    for (size_t row = 0; row < half; ++row) {
        first[row] = point[half + row] + second[row] - (shared ? total : bottom[row]);
        if (antipodal && !shared) // (R + S) / 2 has half as many entries as S
            first[row] = point[half + row] + gaps[row] - halved(top[row] + bottom[row]);
        if (half > 1 && first[row].weights.size() > 3) // a short sum costs less than a step does
            first[row] = nda.keep(first[row]);
    }
    split(nda, code, level - 1, first, first_position, half_positions, solve_base);
}

} // namespace

columns levels::full() const
{
    columns result = base;
    for (const joining& joined : joinings)
        result = doubled(result, joined.users());
    return result;
}

void levels::invert(program& nda, const base_solver& solve_base) const
{
    split(nda, *this, joinings.size(), nda.point(), 0, nda.positions(), solve_base);
}

levels halve(const columns& users, bool antipodal, int least_chips)
{
    levels result = {distinct(users), {}};
    for (int chips = users[0].size(); chips > least_chips && chips % 2 == 0; chips /= 2) {
        columns halves = {column(chips / 2, 1)}, found; // every such code has a column of ones
        for (const column& user : result.base) {
            const column top(user.begin(), user.begin() + chips / 2);
            if (top == sign_normalised(column(user.begin() + chips / 2, user.end())))
                halves.push_back(top);
            else
                found.push_back(user);
        }
        const std::optional<joining> joined = completed(found, chips, antipodal);
        if (!joined)
            break;
        result.joinings.insert(result.joinings.begin(), *joined);
        result.base = distinct(halves);
    }
    return result;
}

} // namespace gr::ud_cdma
