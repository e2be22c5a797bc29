// The detectors, and their plans for any matrix. Each family has its own in families/*/family.cc.

#include "search/policy.h"
#include "model/checks.h"
#include "search/search.h"

namespace gr::ud_cdma {
namespace {

constexpr int exhaustive_bits = 20; // the sum over all words then takes a fifth of a second
constexpr int ml_nodes = 2 << exhaustive_bits; // the whole depth-first search of so many bits
constexpr int passes = 256; // each of as many nodes as there are bits; 16x33 then takes 0.1 ms

search_plan general_plan(const code& code, const search_request& request)
{
    const int64_t bits = code.users();
    const int64_t nodes = bits * (request.max_tries ? request.max_tries : passes);
    if (request.detector == "exact")
        return {false, {}, {"exhaustive"}};
    if (request.detector == "fast")
        return {false, {}, {"list", nodes}};
    const bool whole = request.detector == "ml" && !request.max_tries;
    return {false, {{"depth-first", whole ? ml_nodes : nodes}}};
}

} // namespace

const std::vector<detector_info>& detectors()
{
    static const std::vector<detector_info> table = {
        {"nda", false, true}, {"fda", false, true},   {"fda-plus", false, false},
        {"ml", false, false}, {"exact", true, false}, {"fast", true, false},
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

search_plan plan_for(const code& code, const search_request& request)
{
    const detector_info& detector = look_up(request.detector);
    if (request.max_tries)
        checked(ranges::max_tries, request.max_tries);
    if (detector.needs_lattice && request.channel != channel_kind::unit)
        refuse("detector", detector.name,
               "the gains differ between users, but it quantises the chips, which needs one "
               "common gain: use fda-plus or ml");

    search_plan plan = general_plan(code, request);
    const bool known = code.structure() && code.structure()->improve(request, plan);
    if (detector.needs_lattice && !known)
        refuse("detector", detector.name,
               detector.name == "fda"
                   ? "is for the paper's codes, standard or grown: use fda-plus or ml"
                   : "needs the columns of a standard code, or of another family's: use fda-plus "
                     "or ml");
    if (plan.soft.search == "exhaustive" && code.users() > exhaustive_bits)
        refuse("method", "'exact'",
               "takes standard codes of up to 16 chips and any code of up to " +
                   std::to_string(exhaustive_bits) +
                   " users, not code=" + std::to_string(code.chips()) + "x" +
                   std::to_string(code.users()) + ": use method='fast'");
    return plan;
}

} // namespace gr::ud_cdma
