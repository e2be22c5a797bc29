// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "families/nda.h"
#include "search/search.h"

namespace gr::ud_cdma {

/// Tries the lattice points around a symbol, in ever wider shells. Every codeword is a lattice
/// point, so the nearest that the NDA accepts is the ML word. It serves every family.
///
/// Distances are squared, in units of the spacing, and beyond that of the nearest point.
class lattice_search : public hard_search, public rival_search
{
public:
    /// It tries at most `points` for a symbol.
    lattice_search(std::shared_ptr<const layout> code, int64_t points);

    finding nearest(const observation& symbol, const uint8_t* best, uint8_t* bits) override;

    void list(const observation& symbol, float radius, const taker& take) override;

private:
    /// One step of one entry, away from the rounded point. Any point is a set of such moves.
    struct move {
        float cost;
        int chip, shift;
    };

    /// The integer vectors of one parity, or all of them if the spacing is 1.
    class coset
    {
    public:
        explicit coset(int chips);

        /// Returns the sum of the errors' sizes.
        float round(const layout& code, const float* chips, int parity);

        /// To the rounded point.
        float distance() const;

        /// The moves, cheapest first: `count` of them, and on to one that costs `cost` or more.
        const move* moves(size_t count, float cost = 0);

        std::vector<int16_t> point;

    private:
        int least_sure();

        int d_spacing = 0, d_order[widest_vector];
        std::vector<float> d_errors;
        aligned_floats d_sureness; // of the entries that have no move yet
        std::vector<move> d_moves;
    };

    /// `radius` is in the chips' own units. `take` may draw `d_outer` in, and end the search.
    void search(const observation& symbol, float radius, const taker& take);
    float unit() const { return 4 * d_code->spacing * d_code->spacing; } // in those of the chips
    void search_shell(coset& set, float distance);
    void visit(const move* next, float distance);
    void offer(const move& last, float distance);
    void test_lanes();

    const std::shared_ptr<const layout> d_code;
    const int64_t d_points;
    nda d_inverse;
    const size_t d_batch;
    coset d_cosets[2];

    // The search under way.
    const coset* d_set = nullptr;
    float d_inner = 0, d_outer = 0; // of the shell; a codeword draws the outer radius in
    float d_nearest = 0;            // the distance to the nearest point, if there is a radius
    int64_t d_budget = 0;
    const taker* d_take = nullptr;
    std::vector<uint8_t> d_word;
    bool d_found = false;
    bool d_one_nearest = false; // no other point is as near as the nearest
    std::vector<move> d_path;
    size_t d_filled = 0;
    float d_distances[nda::lanes];
};

} // namespace gr::ud_cdma
