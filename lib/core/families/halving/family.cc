// SPDX-License-Identifier: GPL-3.0-or-later
// Which searches decode a code that halves, and their caps.

#include "families/halving/family.h"
#include "families/halving/fda.h"
#include "families/halving/searches.h"
#include "families/halving/tree.h"
#include "families/halving/whole_tree.h"
#include "families/lanes.h"
#include "families/lattice_paths.h"
#include "families/lattice_rounding.h"

#include <algorithm>
#include <cmath>

namespace gr::ud_cdma {
namespace {

constexpr int fda_passes = 16;        // N_c, for which the paper gives no value
constexpr int ml_points = 65536;      // a cap on the time
constexpr int narrow_tree_width = 64; // half of the 16-chip code's branches
constexpr int deeper_for_plus = 4; // gains 0.1 dB at 32 chips and 0.3 at 64, for little mean time

// Retries pay only where codewords are dense in the lattice, and the tree is slow: not with so few
// joining users, and only so often at 16 chips.
constexpr int few_joining_users = 8, few_dense_users = 6;
constexpr int64_t points_before_short_tree = 128;
constexpr float noise_for_beams = 1.7f; // 9.7 dB, under which they beat the lattice on plus-32x81
constexpr int passes_before_exact_tree = 24; // about half the time of the whole tree
constexpr float unseen_gap = 10; // the nearest rivals are 16 away, and noise brings one nearer
// One bit in nine million is wrong at this LLR. At a BER of 1e-3 a tenth of the branches are within
// it.
constexpr float max_tree_llr = 16;

/// Up to 64 chips, enough to stay within 10% of ML's errors at a BER of 1e-2.
constexpr int fda_plus_points(int chips)
{
    return chips <= 16 ? 16 : chips == 32 ? 512 : chips < 256 ? 16384 : ml_points;
}

/// At 256 chips the tree seldom finds a word that the points missed, so its time goes to them.
constexpr int fda_plus_width(int chips) { return chips < 256 ? narrow_tree_width : 16; }

/// The variance at which so many points seldom reach the word. Noise then spreads over some
/// (2 pi e variance / 16)^(chips / 2) of them, as they lie 4 apart; this makes that 64 times as
/// many.
float hopeless_noise(int chips, int64_t points)
{
    return 16 / (2 * M_PI * M_E) * std::pow(64.0 * points, 2.0 / chips);
}

class halving_paths : public lattice_paths
{
public:
    explicit halving_paths(std::shared_ptr<const halving> code)
        : lattice_paths(code), d_code(std::move(code))
    {
    }

    bool improve(const search_request& request, search_plan& plan) const override
    {
        const std::string& name = request.detector;
        const bool unit = request.channel == channel_kind::unit;
        const bool small = d_code->chips <= exact_tree_chips;
        if (request.priors && !(small && (name == "exact" || name == "fast")))
            return true;
        if (name == "nda" || !suits_tree()) {
            return lattice_paths::improve(request, plan);
        } else if (name == "fda") {
            plan = {1, {{"fda", request.max_tries ? request.max_tries : fda_passes}}};
            return d_code->papers;
        } else if (name == "exact" || name == "fast") {
            if (small)
                plan = {0, {}, whole_tree_step(request)};
            else if (unit && name == "fast")
                improve_long_soft(request, plan);
        } else if (name == "fda-plus" || name == "ml") {
            if (unit)
                plan = unit_plan(request);
            else if (small)
                plan = {0, steps_with_gains(request), {}, true};
        }
        return true;
    }

    /// Where the FDA's first pass need not clamp a chip, it is a plain rounding.
    std::unique_ptr<batch_search> make_rounding(const search_plan& plan) const override
    {
        if (!plan.steps.empty() && plan.steps[0].search == "fda")
            return std::make_unique<lattice_rounding>(d_code, by_first_chip, 1, false);
        return lattice_paths::make_rounding(plan);
    }

    bool takes_priors() const override { return true; }

    std::unique_ptr<hard_search> make_hard(const observation& example,
                                           const search_step& step) const override
    {
        if (step.search == "fda")
            return make_fda(d_code, step.cap);
        if (step.search == "lattice")
            return lattice_paths::make_hard(example, step);
        if (step.search == "whole-tree")
            return std::make_unique<whole_tree>(d_code, example, step);
        return std::make_unique<tree_search>(d_code, step);
    }

    std::unique_ptr<soft_search> make_soft(const observation& example,
                                           const search_step& step) const override
    {
        if (step.search != "tree")
            return std::make_unique<whole_tree>(d_code, example, step);
        return std::make_unique<tree_search>(d_code, step);
    }

private:
    /// Dense joining columns are worth their narrow tree only in an overloaded code.
    bool suits_tree() const
    {
        return d_code->papers || d_code->chips <= exact_tree_chips ||
               d_code->users() > d_code->chips;
    }

    /// The narrow tree finds the rivals of the paper's codes, which differ in a few users. Those of
    /// other codes it misses, and there a list does better. At 32 chips its beams also find the
    /// word more often than the tree does.
    void improve_long_soft(const search_request& request, search_plan& plan) const
    {
        const int chips = d_code->chips;
        std::vector<search_step> steps = unit_plan(request).steps;
        if (d_code->papers) {
            plan.soft = {"tree", narrow_tree_width, unseen_gap};
        } else if (steps[0].search == "lattice" && chips == 32) {
            steps[0].most_noise = noise_for_beams;
            return list_after_lattice(steps[0], plan);
        } else if (steps[0].search == "lattice") {
            steps[0].most_noise = hopeless_noise(chips, steps[0].cap);
        }
        plan.steps = steps;
        plan.rivals = rival_points(d_code->papers);
    }

    /// Clipping would spoil what is left of an LLR once a prior is taken off.
    search_step whole_tree_step(const search_request& request) const
    {
        search_step step = {request.detector == "exact" ? "whole-tree-sum" : "whole-tree"};
        if (request.detector == "fast" && d_code->chips == exact_tree_chips &&
            d_code->users() > d_code->chips && request.channel == channel_kind::unit &&
            !request.priors)
            step.max_llr = max_tree_llr;
        return step;
    }

    int64_t point_cap(const search_request& request) const
    {
        const bool ml = request.detector == "ml";
        if (ml && d_code->chips <= exact_tree_chips)
            return full_tree_width;
        if (request.max_tries)
            return request.max_tries;
        if (!d_code->papers) {
            const bool deep = d_code->chips == 32 || d_code->chips == 64;
            return sparse_points(request) * (deep ? deeper_for_plus : 1);
        }
        return ml ? ml_points : fda_plus_points(d_code->chips);
    }

    search_plan unit_plan(const search_request& request) const
    {
        const bool papers = d_code->papers;
        const bool narrow = papers && request.detector != "ml" && !request.max_tries;
        const int64_t cap = point_cap(request);
        const search_step tree = {
            "tree",
            std::min<int64_t>(cap, narrow ? fda_plus_width(d_code->chips) : full_tree_width)};

        if (d_code->collides) // only the tree sees that a codeword has two words
            return {0, {tree}};

        const int chips = d_code->chips, joining = chips / 2 - 1;
        const int present = std::count(d_code->occupied.end() - joining, d_code->occupied.end(), 1);
        const bool few =
            present < joining && present <= (papers ? few_joining_users : few_dense_users);
        if (chips == leaf_chips &&
            d_code->users() > chips) // a third point saves less than it costs
            return {2, {tree}};
        if (chips < exact_tree_chips || few)
            return lattice_first(1, {tree});
        return lattice_first(
            chips == exact_tree_chips ? std::min(cap, points_before_short_tree) : cap, {tree});
    }

    std::vector<search_step> steps_with_gains(const search_request& request) const
    {
        const search_step tree = {"tree", full_tree_width};
        if (d_code->chips <= leaf_chips)
            return {{"whole-tree"}};
        // The depth-first search is quick only with about as many real dimensions as users.
        if (request.channel == channel_kind::complex_gains)
            return {{"depth-first", passes_before_exact_tree * d_code->users()}, tree};
        return {tree};
    }

    const std::shared_ptr<const halving> d_code;
};

} // namespace

std::shared_ptr<const family> halving_family(std::shared_ptr<const halving> code)
{
    return std::make_shared<halving_paths>(std::move(code));
}

} // namespace gr::ud_cdma
