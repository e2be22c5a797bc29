// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "families/halving/branches.h"
#include "families/halving/leaf.h"

namespace gr::ud_cdma {

constexpr int exact_tree_chips = 16; // 2^7 branches; at 32 chips, 2^15 times two such trees
constexpr int full_tree_width = 128; // leaves nothing out up to `exact_tree_chips`

/// The halving tree: fix the joining users, then solve two problems of half the size.
///
/// It follows at most `width` branches at the root and fewer below, which needs gains of 1.
/// `Number` is float or std::complex<float>.
template <typename Number>
class halving_tree
{
public:
    halving_tree(std::shared_ptr<const halving> code, int width);

    /// One for each user. Until it is called, all are 1.
    void set_gains(const Number* gains);

    /// Writes the nearest word found, and says whether no other can be nearer.
    bool nearest(const Number* chips, uint8_t* bits);

    /// Writes another word that the last search could not tell from the nearest, if there was one.
    bool rival(uint8_t* bits);

    /// Writes max-log LLRs, for a code of over 16 chips.
    void llrs(const Number* chips, float noise_var, float* llrs);

private:
    struct node {
        int chips, first_position, positions, width;
        leaf* foot = nullptr;
        std::unique_ptr<node> children[2]; // the sum, and the difference
        std::unique_ptr<branch_list> branches;
        std::vector<float>
            joining; // [user][chip] of (R + S) / 2 and (R - S) / 2, if not the paper's
        std::vector<Number> halves;      // of the counts
        std::vector<Number> counts;      // the children's, under the current branch
        std::vector<uint8_t> indicators; // of the nearest word found
        std::vector<uint8_t> rival;      // of another that is as near but for rounding, if `close`
        bool close = false;
        std::vector<float> costs; // the children's
    };

    struct outcome {
        float distance; // of the word found, or at least the radius if there was none
        float floor;    // no word at all is nearer
    };

    std::unique_ptr<node> build(int chips, int first_position, int width, leaf*& leaves);
    const Number* to_counts(const Number* chips);
    void open(node& at, const Number* counts, bool ranked, float radius);
    void follow(node& at, const branch& taken);
    void follow_papers(node& at, const branch& taken);
    outcome search(node& at, const Number* counts, float radius);
    bool indicators_silent_user(const node& at, const branch& taken) const;
    static void write_indicators(const node& at, uint8_t* indicators);
    static void write_branch(const node& at, const branch& taken, uint8_t* indicators);
    static bool write_rival(const node& at, float distance, uint8_t* indicators);
    static void keep(node& at, const branch& taken, float distance, float least);
    float merge_halves(node& at, float* costs);
    static float gather_halves(node& at);
    float marginals(node& at, const Number* counts, float* costs);

    std::shared_ptr<const halving> d_code;
    std::vector<leaf> d_leaves;
    std::unique_ptr<node> d_root;
    bool d_unit_gains = true, d_any_silent = false;
    float d_distance = 0; // of the last word found
    std::vector<Number> d_gains, d_centre, d_counts;
    std::vector<float> d_columns; // [user][chip], halved and padded
    std::vector<uint8_t> d_indicators;
    std::vector<float> d_costs;
};

} // namespace gr::ud_cdma
