// SPDX-License-Identifier: GPL-3.0-or-later
// The detectors, and their plans for any matrix. Each family has its own in families/*/family.cc.

#include "search/policy.h"
#include "model/checks.h"
#include "search/search.h"

#include <algorithm>

namespace gr::ud_cdma {
namespace {

constexpr int exhaustive_bits = 20;            // the sum over all words then takes 20 ms
constexpr int ml_nodes = 2 << exhaustive_bits; // the whole depth-first search of so many bits

// A *pass* is as many nodes as there are bits. A beam of a quarter of the passes, 64, ends the
// floors on 32x81 in Rician fading and with QPSK. Soft output gains little from a long proof.
constexpr int default_passes = 256, short_passes = 24, passes_for_each_path = 4, widest_beam = 1024;

// Flat fading spreads the users' powers, so that a depth-first search soon proves most words.
constexpr int faded_passes = 8;

// The first beam gives a proof its radius. It fills one vector at most, and drops a path that is
// e^5 times less likely than another. On 16x33 with two antennas, e^4 and e^6 are no quicker.
constexpr int64_t first_paths = 16;
constexpr float first_log_odds = 5;

// A word that does not fit the noise gets wider beams: with 16x33, QPSK and a gain for each chip,
// up to 65,536 paths. A path costs about its bits times its blocks of 64, and this much work 10 ms.
constexpr int64_t most_beam_work = 1 << 24;
constexpr int wider_for_ml = 4; // one more step of widening

// Of a list of over `exhaustive_bits`. A wider beam makes its LLRs little more informative.
constexpr int listed_passes = 32, listed_paths = 128;

// Under power control of 20 dB, 256x1025 has 10 users far off on average.
constexpr int far_users = 10;

// Beyond these, one symbol's Gram matrix takes over a second.
constexpr int most_bits = 4095;
constexpr double most_products = 0x1p33;

std::vector<search_step> general_steps(const code& code, const search_request& request,
                                       int64_t bits)
{
    const bool whole = request.detector == "ml" && !request.max_tries;
    const int64_t nodes =
        whole ? ml_nodes : bits * (request.max_tries ? request.max_tries : default_passes);
    if (nodes >= int64_t(2) << std::min<int64_t>(bits, 32))
        return {{"depth-first", nodes}};
    std::vector<search_step> steps;
    if (code.structure() && request.channel != channel_kind::dense && bits > exhaustive_bits &&
        (request.channel != channel_kind::unit || request.priors || request.detector == "fast"))
        steps.push_back({"near-equal", far_users});
    if (request.channel == channel_kind::complex_gains)
        steps.push_back({"depth-first", std::min(nodes, faded_passes * bits)});
    steps.push_back({"beam", std::min(first_paths, nodes / bits)});
    steps.back().max_llr = first_log_odds;
    const bool soft = request.detector == "fast";
    steps.push_back({"proof", std::min(nodes, (soft ? short_passes : default_passes) * bits)});
    if (nodes <= short_passes * bits)
        return steps;

    const int64_t paths = std::min<int64_t>(nodes / bits / passes_for_each_path, widest_beam);
    const int64_t most = most_beam_work * (whole ? wider_for_ml : 1) / bits / (bits / 64 + 1);
    if (most >= tuning::widening * paths && !request.max_tries)
        steps.push_back({"widening", most, 0, int(paths)});
    else
        steps.push_back({"beam", paths});
    if (!soft) // `ml` has nodes to spare, so that no one level ends its proof early
        steps.push_back({"proof", whole ? 2 * nodes : nodes});
    return steps;
}

search_plan general_plan(const code& code, const search_request& request, int bits)
{
    if (request.detector == "exact")
        return {false, {}, {"exhaustive"}};
    if (request.detector == "mmse-pic")
        return {false, {}, {"mmse-pic"}};
    search_plan plan = {false, general_steps(code, request, bits)};
    if (request.detector == "fast") {
        plan.soft = {"list",
                     int64_t(bits > exhaustive_bits ? listed_passes : default_passes) * bits, 0,
                     listed_paths};
    }
    return plan;
}

} // namespace

const std::vector<detector_info>& detectors()
{
    static const std::vector<detector_info> table = {
        {"nda", false, true},  {"fda", false, true},      {"fda-plus", false, false},
        {"ml", false, false},  {"mpa", false, false},     {"exact", true, false},
        {"fast", true, false}, {"mmse-pic", true, false}, {"mpa", true, false},
    };
    return table;
}

const detector_info& look_up(const std::string& name, std::optional<bool> soft)
{
    std::string names;
    for (const detector_info& candidate : detectors()) {
        if (soft && candidate.soft != *soft)
            continue;
        if (candidate.name == name)
            return candidate;
        names += (names.empty() ? "" : ", ") + candidate.name;
    }
    refuse(soft == true ? "method" : "detector", name, "must be one of " + names);
}

search_plan plan_for(const code& scaled, const search_request& request)
{
    const code& code = scaled.pattern();
    const detector_info& detector = look_up(request.detector);
    const bool dense = request.channel == channel_kind::dense;
    const int bits = dense ? request.bits : code.users();
    if (request.max_tries)
        checked(ranges::max_tries, request.max_tries);
    if (bits > most_bits || double(request.rows) * bits * bits > most_products)
        refuse("bits", bits,
               "a joint search takes at most " + std::to_string(most_bits) +
                   " bits, and bits^2 "
                   "times the real chips of all antennas, here " +
                   std::to_string(request.rows) +
                   ", at most 2^33: use fewer users, antennas or bits for each user");
    if (detector.needs_lattice && (request.channel != channel_kind::unit || request.priors))
        refuse("detector", detector.name,
               std::string(request.priors ? "it takes no priors"
                           : dense ? "it quantises the chips, which needs a real code, bpsk or "
                                     "qpsk, and one common gain at each antenna"
                                   : "the gains differ between users, but it quantises the chips, "
                                     "which needs one common gain") +
                   ": use fda-plus or ml");

    search_plan plan = general_plan(code, request, bits);
    const family* own = code.structure().get();
    const bool known = own && !dense && (!request.priors || own->takes_priors()) &&
                       detector.name != "mmse-pic" && own->improve(request, plan);
    if (detector.needs_lattice && !known)
        refuse("detector", detector.name,
               detector.name == "fda"
                   ? "is for the paper's codes, standard or grown: use fda-plus or ml"
                   : "needs the columns of a standard code, or of another family's: use fda-plus "
                     "or ml");
    if (plan.soft.search == "exhaustive" && bits > exhaustive_bits)
        refuse("method", "'exact'",
               "takes any " + std::to_string(exhaustive_bits) +
                   " bits, or standard codes of up to 16 chips with one bit and "
                   "one gain for each user and axis, not code=" +
                   std::to_string(code.chips()) + "x" + std::to_string(code.users()) +
                   (dense ? " with " + std::to_string(bits) + " joint bits" : "") +
                   ": use method='fast' or 'mmse-pic'");
    return plan;
}

} // namespace gr::ud_cdma
