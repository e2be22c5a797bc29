// SPDX-License-Identifier: GPL-3.0-or-later
#include "families/lattice_search.h"

#include <gnuradio/ud_cdma/interruption.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace gr::ud_cdma {
namespace {

// A shell reaches as far as the move of some rank does alone. With evenly spread costs, rank 8
// takes in 25 points, about one vector, and each of the next shells has 2 to 6 times those before
// it.
constexpr size_t first_rank = 8;
constexpr size_t next_rank(size_t rank) { return rank + 4 + rank / 8; }

} // namespace

lattice_search::coset::coset(int chips)
    : point(chips), d_errors(chips), d_sureness(padded(chips), far_away)
{
}

float lattice_search::coset::round(const layout& code, const float* chips, int parity)
{
    constexpr float whole_numbers_only = 0x1.8p23f; // adding it rounds, and that vectorises
    constexpr float far = beyond_codewords;
    const float spacing = d_spacing = code.spacing, unit = 1 / spacing,
                *centre = code.centre.data();
    float *errors = d_errors.data(), *sureness = d_sureness.data(), total = 0;
    int16_t* rounded = point.data();
    const int size = code.chips;
#pragma omp simd reduction(+ : total)
    for (int chip = 0; chip < size; ++chip) {
        const float count = std::clamp((centre[chip] - chips[chip] / 2 - parity) * unit, -far, far);
        const float whole = count + whole_numbers_only - whole_numbers_only;
        rounded[chip] = static_cast<int>(whole * spacing) + parity;
        errors[chip] = count - whole;
        sureness[chip] = -std::abs(errors[chip]);
        total -= sureness[chip];
    }
    d_moves.clear();
    return total;
}

float lattice_search::coset::distance() const
{
    return std::inner_product(d_errors.begin(), d_errors.end(), d_errors.begin(), 0.0f);
}

/// Of the entries that have no move yet. So few as fill one vector are quicker to sort all at once.
int lattice_search::coset::least_sure()
{
    if (point.size() > widest_vector)
        return index_of_least(d_sureness.data(), d_sureness.size());
    if (d_moves.empty())
        sort_indices(d_sureness.data(), d_order);
    return d_order[d_moves.size()];
}

/// An entry with an error of size e has moves towards it that cost 1 - 2e, 3 - 2e, ..., and moves
/// away that cost 1 + 2e, 3 + 2e, ... So they come in layers, each in the last one's reverse order.
/// A set with a later move and not the earlier only repeats a nearer point.
auto lattice_search::coset::moves(size_t count, float cost) -> const move*
{
    const size_t chips = point.size();
    while (d_moves.size() < count || d_moves.back().cost < cost) {
        if (const size_t layer = d_moves.size() / chips) {
            const move mirrored = d_moves[2 * layer * chips - 1 - d_moves.size()];
            d_moves.push_back({2 * layer - mirrored.cost, mirrored.chip, -mirrored.shift});
        } else {
            const int chip = least_sure();
            d_moves.push_back(
                {1 + 2 * d_sureness[chip], chip, d_errors[chip] < 0 ? -d_spacing : d_spacing});
            d_sureness[chip] = far_away;
        }
    }
    return d_moves.data();
}

lattice_search::lattice_search(std::shared_ptr<const layout> code, int64_t points)
    : d_code(std::move(code)), d_points(points), d_inverse(d_code),
      d_batch(d_inverse.efficient_count()), d_cosets{coset(d_code->chips), coset(d_code->chips)},
      d_word(d_code->users())
{
}

finding lattice_search::nearest(const observation& symbol, const uint8_t*, uint8_t* bits)
{
    struct {
        const observation& symbol;
        uint8_t* bits;
        float least = far_away;
        bool tied = false;
    } best = {symbol, bits};
    search(symbol, far_away, [this, &best](const uint8_t* word, float distance) {
        if (distance < best.least) {
            std::copy_n(word, d_word.size(), best.bits);
            best.least = distance;
            best.tied = false;
        } else {
            best.tied = best.symbol.tie(best.bits, word);
        }
        constexpr float just_over = 1e-6f; // more than a rounding of the distances that count
        d_outer = std::min(d_outer, best.least + (best.tied ? 0 : just_over * (1 + best.least)));
        d_found = true;
    });
    if (!d_found) {
        std::fill_n(bits, d_word.size(), 0);
        return finding::nothing;
    }
    if (best.least == 0 ? !best.tied && !d_one_nearest && d_budget < 0 : d_budget < 0)
        return finding::guess;
    return best.tied ? finding::tied : finding::proved;
}

void lattice_search::list(const observation& symbol, float radius, const taker& take)
{
    search(symbol, radius, [&](const uint8_t* word, float distance) {
        take(word, (d_nearest + distance) * unit());
    });
}

void lattice_search::search(const observation& symbol, float radius, const taker& take)
{
    coset &near = d_cosets[0], &far = d_cosets[1];
    const float errors = near.round(*d_code, symbol.chips, 0);
    // An entry is as far from the odd numbers as its error is from a half.
    const float odd_beyond = d_code->spacing == 2 ? d_code->chips / 4.0f - errors : far_away;
    const float gap = std::abs(odd_beyond);
    if (odd_beyond < 0)
        near.round(*d_code, symbol.chips, 1);

    d_one_nearest = gap > 0 && near.moves(1)->cost > 0;
    d_nearest = radius < far_away ? near.distance() : 0;
    const float limit = radius / unit() - d_nearest;
    d_take = &take;
    d_budget = d_points;
    d_filled = 0; // an interruption may have left some
    d_path.clear();
    d_found = false;
    d_outer = 0;
    for (size_t rank = std::min<size_t>(first_rank, d_points / 2);
         !d_found && d_budget > 0 && d_outer < limit; rank = next_rank(rank)) {
        d_inner = std::exchange(d_outer, std::min(near.moves(rank + 1)[rank].cost, limit));
        search_shell(near, 0);
        if (gap < d_outer) {
            if (gap >= d_inner)
                far.round(*d_code, symbol.chips, odd_beyond >= 0);
            search_shell(far, gap);
        }
    }
}

void lattice_search::search_shell(coset& set, float distance)
{
    d_set = &set;
    const move* moves = set.moves(1, d_outer);
    offer({}, distance);
    visit(moves, distance);
    test_lanes();
}

/// Takes the points beyond the one that d_path leads to, by the moves from `next` on.
void lattice_search::visit(const move* next, float distance)
{
    for (; distance + next->cost < d_outer && d_budget >= 0; ++next) {
        const float further = distance + next->cost;
        offer(*next, further);
        if (further + next[1].cost < d_outer) {
            d_path.push_back(*next);
            visit(next + 1, further);
            d_path.pop_back();
        }
    }
}

/// Gives a lane to the point one move on from d_path, unless an earlier shell had it.
inline void lattice_search::offer(const move& last, float distance)
{
    if (distance < d_inner || --d_budget < 0)
        return;
    if (d_filled % nda::vector == 0)
        d_inverse.fill(d_set->point.data(), d_filled);
    int16_t* const lane = d_inverse.points() + d_filled;
    lane[last.chip * nda::stride] += last.shift;
    for (const move& made : d_path)
        lane[made.chip * nda::stride] += made.shift;
    d_distances[d_filled++] = distance;
    if (d_filled == d_batch)
        test_lanes();
}

void lattice_search::test_lanes()
{
    check_interruption();
    const size_t count = std::exchange(d_filled, 0);
    if (!d_inverse.invert(count, true))
        return;
    for (size_t lane = 0; lane < count; ++lane) {
        if (d_inverse.is_codeword(lane) && d_distances[lane] < d_outer) {
            d_code->to_bits(d_inverse.indicators() + lane, d_word.data(), nda::stride);
            (*d_take)(d_word.data(), d_distances[lane]);
        }
    }
}

} // namespace gr::ud_cdma
