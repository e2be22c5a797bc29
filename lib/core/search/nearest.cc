// python/ud_cdma/detectors/nearest.py is the readable version, with the same limits.

#include "search/nearest.h"
#include "families/halving/faded_tree.h"
#include "families/halving/first_try.h"
#include "families/halving/lattice.h"
#include "families/halving/nda.h"
#include "search/sphere.h"

#include <optional>

namespace gr::ud_cdma {
namespace {

constexpr int fda_plus_passes = 256; // of K nodes each, in the depth-first search
constexpr int fda_plus_width = 64;
constexpr int ml_nodes = 1 << 21; // the whole search for up to 20 users
constexpr int ml_tries = 65536;
constexpr int few_joining_users = 8;
constexpr int tries_before_short_tree = 4;
constexpr int passes_before_exact_tree = 24; // about half the time of the whole tree

/// Up to 64 chips, enough to stay within 10% of ML's errors at a BER of 1e-2.
constexpr int fda_plus_tries(int chips) { return chips <= 16 ? 16 : chips == 32 ? 512 : 16384; }

struct limits {
    int tries;     // lattice points
    int width;     // of the tree that follows, or 0 for none
    int64_t nodes; // of the depth-first search
};

/// Retries pay only where codewords are dense in the lattice, and the tree is slow.
int tries_worth_making(const halving& code, limits most)
{
    if (most.width == 0)
        return most.tries;
    const int joining = code.chips / 2 - 1;
    const int present = std::count(code.occupied.end() - joining, code.occupied.end(), 1);
    if (code.chips < exact_tree_chips || (present < joining && present <= few_joining_users))
        return 0;
    return code.chips == exact_tree_chips ? std::min(most.tries, tries_before_short_tree)
                                          : most.tries;
}

/// For a code with the halving structure and gains of 1.
class lattice_search
{
public:
    lattice_search(const code& code, limits most)
        : d_code(code.structure()), d_walk(code.chips()), d_inverse(d_code),
          d_tries(tries_worth_making(*d_code, most))
    {
        if (most.width)
            d_tree.emplace(d_code, most.width);
    }

    bool decide(const float* chips, uint8_t* bits)
    {
        float counts[max_chips];
        d_code->to_counts(chips, counts);
        bool accepted = false;
        for (int tried = 0; tried < d_tries && !accepted; ++tried)
            accepted = d_inverse.invert(tried ? d_walk.next() : d_walk.start(counts));
        if (!accepted && d_tree)
            return d_tree->nearest(chips, bits);
        d_code->to_bits(d_inverse.marks(), bits);
        return accepted;
    }

private:
    std::shared_ptr<const halving> d_code;
    lattice_walk d_walk;
    nda d_inverse;
    int d_tries;
    std::optional<halving_tree<float>> d_tree;
};

class nearest : public algorithm
{
public:
    nearest(const code& code, limits most) : d_code(code), d_nodes(most.nodes)
    {
        if (code.structure()) {
            d_first_try.emplace(code.structure());
            d_retries.emplace(code, most);
        }
    }

    doubts unit_gain(const run& input) override
    {
        doubts total;
        if (d_first_try) {
            const size_t rejected =
                d_first_try->run(input.chips, input.symbols, input.bits, d_rejects);
            for (size_t i = 0; i < rejected; ++i)
                total += guarded(d_code, input, d_rejects[i], [&](const float* in, uint8_t* out) {
                    return d_retries->decide(in, out);
                });
            return total;
        }
        faded_symbol plain;
        plain.gains.assign(d_code.users(), 1);
        for (size_t symbol = 0; symbol < input.symbols; ++symbol)
            total += guarded(d_code, input, symbol, [&](const float* in, uint8_t* out) {
                plain.chips.assign(in, in + d_code.chips());
                return depth_first(plain, 0, d_nodes, out);
            });
        return total;
    }

    bool faded(const faded_symbol& symbol, float noise_var, uint8_t* bits) override
    {
        if (!faded_tree::serves(d_code))
            return depth_first(symbol, noise_var, d_nodes, bits);
        // The search is quick only with about as many real dimensions as users.
        if (d_code.chips() > leaf_chips && !symbol.real &&
            depth_first(symbol, noise_var, passes_before_exact_tree * d_code.users(), bits))
            return true;
        if (!d_faded_tree)
            d_faded_tree.emplace(d_code);
        d_faded_tree->with(symbol,
                           [&](auto& tree, const auto* chips) { tree.nearest(chips, bits); });
        return true;
    }

private:
    bool depth_first(const faded_symbol& symbol, float noise_var, int64_t nodes, uint8_t* bits)
    {
        if (!d_sphere)
            d_sphere.emplace(d_code);
        d_sphere->prepare(symbol.chips.data(), symbol.gains.data(), noise_var);
        return d_sphere->nearest(nodes, bits);
    }

    const code d_code;
    const int64_t d_nodes;
    std::optional<first_try> d_first_try;
    std::optional<lattice_search> d_retries;
    std::optional<sphere_search> d_sphere;
    std::optional<faded_tree> d_faded_tree;
    uint32_t d_rejects[symbol_sorter::longest_run];
};

} // namespace

std::unique_ptr<algorithm> make_nda(const code& code, int)
{
    return std::make_unique<nearest>(code, limits{1, 0, 0});
}

std::unique_ptr<algorithm> make_fda_plus(const code& code, int max_tries)
{
    const int tries = max_tries ? max_tries : fda_plus_tries(code.chips());
    const int64_t nodes = int64_t(max_tries ? max_tries : fda_plus_passes) * code.users();
    return std::make_unique<nearest>(
        code, limits{tries, std::min(tries, max_tries ? full_tree_width : fda_plus_width), nodes});
}

std::unique_ptr<algorithm> make_ml(const code& code, int max_tries)
{
    const int64_t nodes = max_tries ? int64_t(max_tries) * code.users() : ml_nodes;
    if (code.chips() <= exact_tree_chips)
        return std::make_unique<nearest>(code, limits{full_tree_width, full_tree_width, nodes});
    const int tries = max_tries ? max_tries : ml_tries;
    return std::make_unique<nearest>(code, limits{tries, std::min(tries, full_tree_width), nodes});
}

} // namespace gr::ud_cdma
