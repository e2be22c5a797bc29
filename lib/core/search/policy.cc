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

// A *pass* is as many nodes as there are bits. The short search settles most faded symbols. A beam
// of a quarter of the passes, 64, ends the floors on 32x81 in Rician fading and with QPSK.
constexpr int default_passes = 256, short_passes = 24, passes_for_each_path = 4, widest_beam = 1024;

// The first beam fills one vector at most, and drops a path that is e^5 times less likely than
// another.
constexpr int64_t first_paths = 16;
constexpr float first_log_odds = 5;

// A word that does not fit the noise gets wider beams: with 16x33, QPSK and a gain for each chip,
// up to 65,536 paths. A path costs about its bits times its blocks of 64, and this much work 0.1 s.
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
    search_step first = {"beam", std::min(first_paths, nodes / bits)};
    first.max_llr = first_log_odds;
    steps.push_back(first);
    const int64_t passes = request.detector == "fast" ? short_passes : default_passes;
    steps.push_back({"proof", std::min(nodes, passes * bits)});
    if (nodes > short_passes * bits) {
        const int64_t paths = std::min<int64_t>(nodes / bits / passes_for_each_path, widest_beam);
        const int64_t most = most_beam_work * (whole ? wider_for_ml : 1) / bits / (bits / 64 + 1);
        steps.push_back({"beam", paths});
        if (most >= tuning::widening * paths && !request.max_tries)
            steps.push_back({"widening", most, 0, int(tuning::widening * paths)});
        if (request.detector != "fast") // whose list needs no proof
            steps.push_back({"proof", nodes});
    }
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
