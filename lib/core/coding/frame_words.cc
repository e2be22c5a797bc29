// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/frame_words.h"
#include "coding/loop_detector.h"

#include <gnuradio/ud_cdma/loop_tuning.h>

#include <algorithm>
#include <cmath>

namespace gr::ud_cdma {
namespace {

/// Whether the detector and the decoder are both certain of a bit, and disagree.
bool is_disputed(const float* detected, const float* extrinsic, size_t bits)
{
    constexpr float sure = codec::max_input_llr;
    int disputes = 0;
#pragma omp simd reduction(+ : disputes)
    for (size_t i = 0; i < bits; ++i)
        disputes += int(std::max(detected[i], extrinsic[i]) > sure) &
                    (std::min(detected[i], extrinsic[i]) < -sure);
    return disputes;
}

} // namespace

stream_setup::stream_setup(const code& code, codec::sptr codec, modulation given, int stagger)
    : spreading(code), coding(std::move(codec)), points(code.points(given)),
      layout(code.users(), coding->coded_bits(), points, stagger),
      length(layout.symbols() * points.bits())
{
    if (stagger == 1)
        return;
    const size_t users = code.users(), bits = points.bits();
    orders.assign(users, std::vector<uint32_t>(coding->coded_bits()));
    for (size_t user = 0; user < users; ++user)
        for (size_t i = 0; i < coding->coded_bits(); ++i)
            orders[user][i] = layout.places()[(i / bits * users + user) * bits + i % bits] -
                              user * coding->coded_bits();
    for (int group = 0; group < stagger; ++group) {
        for (int user = group; user < code.users(); user += stagger) {
            if (batches.empty() || batches.back().size() == loop_tuning::batch_words)
                batches.emplace_back();
            batches.back().push_back(user);
        }
    }
}

frame_words::frame_words(const stream_setup& setup)
    : d_setup(setup), d_detected(setup.spreading.users() * setup.length), d_priors(d_detected),
      d_batches(setup.batches.size())
{
    d_result.doubt.assign(setup.spreading.users(), 1);
    d_result.llrs.resize(d_result.doubt.size() * setup.coding->info_bits());
    for (size_t end = setup.length; end <= d_priors.size(); end += setup.length)
        for (size_t filling = setup.length - setup.coding->coded_bits(); filling; --filling)
            d_priors[end - filling] = -codec::max_output_llr;
}

void frame_words::decode(size_t batch)
{
    const std::vector<size_t>& users = d_setup.batches[batch];
    const size_t coded_bits = d_setup.coding->coded_bits(), info_bits = d_setup.coding->info_bits();
    std::vector<float> input(users.size() * coded_bits), extrinsic(input.size());
    std::vector<float> llrs(users.size() * info_bits), doubt(users.size());
    for (size_t word = 0; word < users.size(); ++word) {
        const uint32_t* order = d_setup.orders[users[word]].data();
        const float* sent = detected(users[word]);
        for (size_t i = 0; i < coded_bits; ++i)
            input[word * coded_bits + order[i]] = sent[i];
    }

    batch_state& state = d_batches[batch];
    d_setup.coding->decode(input.data(), users.size(),
                           {extrinsic.data(), llrs.data(), doubt.data()}, state.kept);
    for (size_t word = 0; word < users.size(); ++word)
        if (doubt[word] > 0 && doubt[word] < codec::max_doubt &&
            is_disputed(&input[word * coded_bits], &extrinsic[word * coded_bits], coded_bits))
            doubt[word] = codec::max_doubt;
    state.is_open = *std::max_element(doubt.begin(), doubt.end()) >= codec::max_doubt;
    if (!state.is_open)
        make_certain(llrs, extrinsic);

    state.lost = 0;
    for (size_t word = 0; word < users.size(); ++word) {
        const size_t user = users[word];
        const uint32_t* order = d_setup.orders[user].data();
        for (size_t i = 0; i < coded_bits; ++i)
            d_priors[user * d_setup.length + i] = extrinsic[word * coded_bits + order[i]];
        std::copy_n(&llrs[word * info_bits], info_bits, &d_result.llrs[user * info_bits]);
        d_result.doubt[user] = doubt[word];
        state.lost += doubt[word] >= frame_decoder::lost_doubt &&
                      std::any_of(detected(user), detected(user) + coded_bits,
                                  [](float llr) { return llr != 0; });
    }
    state.uncertainty = uncertainty_of(mean_variance(batch, false));
    state.variance = mean_variance(batch, true);
    ++state.decodings;
}

/// Words that have checked are left alone, so they are cancelled wholly.
void frame_words::make_certain(const std::vector<float>& llrs, std::vector<float>& extrinsic) const
{
    std::vector<uint8_t> info(llrs.size()), coded(extrinsic.size());
    std::transform(llrs.begin(), llrs.end(), info.begin(), [](float llr) { return llr > 0; });
    d_setup.coding->encode(info.data(), info.size() / d_setup.coding->info_bits(), coded.data());
    std::transform(coded.begin(), coded.end(), extrinsic.begin(),
                   [](int bit) { return (2 * bit - 1) * codec::max_output_llr; });
}

double frame_words::mean_variance(size_t batch, bool with_priors) const
{
    const size_t stride = d_setup.length / loop_tuning::sampled_bits | 1;
    float sum = 0;
    size_t count = 0;
    for (size_t user : d_setup.batches[batch])
        for (size_t i = user * d_setup.length; i < (user + 1) * d_setup.length;
             i += stride, ++count)
            sum += rough_variance(d_detected[i] + (with_priors ? d_priors[i] : 0));
    return sum / count;
}

bool frame_words::is_due(size_t batch) const
{
    const batch_state& state = d_batches[batch];
    if (!state.is_open || !state.decodings)
        return state.is_open;
    const double change = uncertainty_of(mean_variance(batch, false)) - state.uncertainty;
    return std::abs(change) > loop_tuning::due_change;
}

double frame_words::lost_share() const
{
    double lost = 0;
    for (const batch_state& state : d_batches)
        lost += state.lost;
    return lost / d_result.doubt.size();
}

double frame_words::variance() const
{
    double sum = 0;
    for (const batch_state& state : d_batches)
        sum += state.variance;
    return sum / d_batches.size();
}

decoded_frame frame_words::result() const
{
    decoded_frame frame = d_result;
    size_t decodings = 0;
    for (const batch_state& state : d_batches)
        decodings += state.decodings;
    frame.rounds = (decodings + d_batches.size() / 2) / d_batches.size();
    return frame;
}

} // namespace gr::ud_cdma
