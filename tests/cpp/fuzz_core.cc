// SPDX-License-Identifier: GPL-3.0-or-later
// Any code, chips, gains and options must give bits of 0 or 1 and finite LLRs, or a refusal.

#include "channel/precoding.h"
#include "families/doubling.h"
#include "fuzzing.h"

#include <gnuradio/ud_cdma/detector.h>
#include <gnuradio/ud_cdma/error_counter.h>
#include <gnuradio/ud_cdma/modulator.h>
#include <gnuradio/ud_cdma/simd.h>

#include <stdexcept>

namespace gr::ud_cdma {
namespace {

code pick_code(dice& pick)
{
    const int kind = pick.below(4);
    columns chosen;
    if (kind == 0) { // any matrix
        chosen.assign(1 + pick.below(10), column(1 + pick.below(9)));
        for (column& user : chosen)
            std::generate(user.begin(), user.end(), [&] { return pick.below(3) - 1; });
    } else if (kind == 1) { // another seed, which may not be uniquely decodable
        chosen = standard(8);
        std::generate(chosen[10].begin() + 1, chosen[10].end(),
                      [&] { return 2 * pick.below(2) - 1; });
        for (int doublings = pick.below(3); doublings > 0; --doublings)
            chosen = doubled(chosen, papers_joining(2 * chosen[0].size()));
    } else if (kind == 2) {
        const family_info family = families()[pick.below(families().size())];
        chosen = named_columns(family.name,
                               family.lengths[pick.below(family.lengths.size() > 9 ? 20 : 3)]);
    } else {
        chosen = standard(4 << pick.below(pick.below(16) ? 4 : 5));
    }
    for (int dropped = pick.below(2) * pick.below(chosen.size()); dropped > 0; --dropped)
        chosen.erase(chosen.begin() + pick.below(chosen.size()));
    std::vector<std::vector<int>> matrix(chosen[0].size());
    for (const column& user : chosen) {
        const int sign = pick.below(8) ? 1 : -1;
        for (size_t chip = 0; chip < user.size(); ++chip)
            matrix[chip].push_back(sign * user[chip]);
    }
    return code(matrix);
}

/// Any entries, modulation, antennas, gains and priors, on a few users.
void exercise_the_model(dice& pick)
{
    const size_t chips = 4 << pick.below(2), users = 1 + pick.below(4);
    const code plain = code::standard(chips, users);
    const std::vector<float> values = pick.floats(2 * chips * users);
    const int kind = pick.below(3);
    std::vector<std::vector<std::complex<double>>> matrix(chips);
    for (size_t i = 0; i < chips * users; ++i) // scaled columns, or any real or complex entries
        matrix[i / users].emplace_back(kind ? values[i]
                                            : values[i % users] * plain.at(i / users, i % users),
                                       kind == 2 ? values[chips * users + i] : 0);
    const code tested = pick.below(2) ? plain : code::from_entries(matrix);
    const modulation points = {1 + pick.below(2), 1 + pick.below(2)};

    received input = {nullptr,           size_t(pick.below(users < 3 ? 20 : 3)),
                      pick.below(4) > 0, nullptr,
                      pick.below(2) > 0, pick.below(2) > 0,
                      1 + pick.below(3), pick.below(2) > 0};
    const size_t heard = (input.symbols + 1) * input.antennas * chips;
    const std::vector<float> samples = pick.floats(2 * heard),
                             gains = pick.floats(2 * heard * users);
    const std::vector<float> priors = pick.floats(input.symbols * users * points.bits());
    input.chips = samples.data();
    input.gains =
        pick.below(4) ? reinterpret_cast<const std::complex<float>*>(gains.data()) : nullptr;
    input.priors = pick.below(2) ? priors.data() : nullptr;
    const double noise_var = std::abs(pick.floats(1)[0]);

    std::vector<uint8_t> bits(priors.size(), 9);
    detector(tested, "fda-plus", pick.below(40), points, 1 + pick.below(2))
        .detect(input, bits.data(), noise_var);
    require(std::all_of(bits.begin(), bits.end(), [](int bit) { return bit <= 1; }),
            "bits are 0 or 1");
    std::vector<float> llrs(bits.size(), NAN);
    soft_detector(tested, std::array{"exact", "fast", "mmse-pic"}[pick.below(3)], points)
        .detect(input, llrs.data(), noise_var);
    require(all_finite(llrs), "LLRs are finite");
}

void exercise(dice pick)
{
    const std::vector<std::string> targets = simd_targets();
    set_simd_target(targets[pick.below(targets.size())]);
    switch (pick.below(8)) {
    case 2:
        return pick.below(2) ? exercise_a_stream(pick) : exercise_rate_matching(pick);
    case 3:
    case 7:
        return exercise_the_model(pick);
    case 6:
        return exercise_a_dense_batch(pick);
    }
    const code tested = pick_code(pick);
    const size_t chips = tested.chips(), users = tested.users();
    const int job = pick.below(8);

    received input;
    input.symbols = pick.below(job < 4 && chips <= 16 ? 48 : 2);
    input.complex_chips = pick.below(2);
    input.gain_per_user = pick.below(2);
    input.gain_per_symbol = pick.below(2);
    const std::vector<float> samples =
        pick.floats(input.symbols * chips * (1 + input.complex_chips));
    const std::vector<float> gains = pick.floats(2 * (input.gain_per_user ? users : 1) *
                                                 (input.gain_per_symbol ? input.symbols : 1));
    input.chips = samples.data();
    if (pick.below(2))
        input.gains = reinterpret_cast<const std::complex<float>*>(gains.data());
    const double noise_var = std::abs(pick.floats(1)[0]);

    if (job < 4) {
        std::vector<uint8_t> bits(input.symbols * users, 9), flags(input.symbols, 9);
        detector decide(tested, std::array{"nda", "fda", "fda-plus", "ml"}[job],
                        1 + pick.below(chips > 16 ? 9 : 140));
        const symbol_counts found = decide.detect(input, bits.data(), noise_var, flags.data());
        require(std::all_of(bits.begin(), bits.end(), [](int bit) { return bit <= 1; }),
                "bits are 0 or 1");
        require(size_t(std::count(flags.begin(), flags.end(), 1)) == found.unresolved,
                "flags agree with the count");

        std::vector<float> clean(input.symbols * chips), again(clean.size());
        std::vector<uint8_t> decided(bits.size());
        const modulator spreader(tested);
        spreader.spread(bits.data(), input.symbols, clean.data());
        const symbol_counts unproved =
            detector(tested, "ml").detect({clean.data(), input.symbols}, decided.data());
        spreader.spread(decided.data(), input.symbols, again.data());
        const bool out_of_budget = unproved.unresolved && !tested.structure() && users > 20;
        require(clean == again || out_of_budget, "a codeword is its own nearest");
        error_counter(users, 3).add(bits.data(), decided.data(), input.symbols);
    } else if (job < 6 && chips <= 32 &&
               (job == 5 || users <= 13 || (tested.structure() && membership_of(tested)->halves))) {
        std::vector<float> llrs(input.symbols * users, NAN);
        soft_detector(tested, job == 4 ? "exact" : "fast").detect(input, llrs.data(), noise_var);
        require(all_finite(llrs), "LLRs are finite");
    } else {
        const int paths = 1 + pick.below(16);
        std::vector<std::complex<float>> sent(chips + paths - 1);
        precoding(chips, paths, {}, 6)
            .precode(reinterpret_cast<const std::complex<float>*>(pick.floats(2 * chips).data()),
                     reinterpret_cast<const std::complex<float>*>(pick.floats(2 * paths).data()),
                     sent.data());
        require(std::all_of(sent.begin(), sent.end(), [](auto chip) { return std::abs(chip) < 2; }),
                "the peak limit holds");
    }
}

} // namespace
} // namespace gr::ud_cdma

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size)
{
    try {
        gr::ud_cdma::exercise({data, size});
    } catch (const std::invalid_argument&) {
    }
    return 0;
}
