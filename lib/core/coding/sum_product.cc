// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/sum_product.h"
#include "coding/doubt.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "coding/sum_product.cc"
#include <hwy/foreach_target.h>

#include "coding/layered_decoder-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ud_cdma::HWY_NAMESPACE {
namespace {

constexpr size_t most_lanes = 2 * widest_vector;

// The input stops well under the greatest message, so that one check can outvote it.
constexpr float max_input = 15;
// A word whose LLRs are all under this is scaled up to it, to keep their digits. Checks say next to
// nothing at either size.
constexpr float least_peak = 0.25f;
// Smaller LLRs count as this, which keeps the arithmetic from turning denormal.
constexpr float least_llr = 1e-30f;

/// Turns a word's LLRs into steps, of which only an LLR of 0 gets none, and returns the LLR of one
/// step. It fills whole vectors.
float to_steps(const float* llrs, size_t length, int16_t* steps)
{
    const Floats d;
    Vector peak = all(least_llr);
    for (size_t at = 0; at < length && AllTrue(d, Lt(peak, all(least_peak))); at += Lanes(d))
        peak = Max(peak, Abs(limited(load_within(llrs, at, length), least_peak)));
    const float gain = steps_per_llr * least_peak / GetLane(MaxOfLanes(d, peak));
    const Rebind<int16_t, Floats> narrow;
    for (size_t at = 0; at < length; at += Lanes(d)) {
        const Vector llr = load_within(llrs, at, length);
        const auto is_known = Gt(Abs(llr), all(0)); // which NaN is not
        const Vector size =
            Min(Max(IfThenElseZero(is_known, Abs(llr)), all(least_llr)), all(max_input));
        const Vector scaled = IfThenElseZero(is_known, Max(Mul(size, all(gain)), all(1)));
        StoreU(DemoteTo(narrow, NearestInt(CopySignToAbs(scaled, Neg(llr)))), narrow, steps + at);
    }
    return -1 / gain;
}

float to_llr(int steps, float step)
{
    return std::min(std::max(steps * step, -codec::max_output_llr), codec::max_output_llr);
}

/// One call's words.
struct batch {
    const ldpc_graph& graph;
    int iterations;
    const float* llrs;
    const decoded& out;
    codec::memory& kept;
    bool resumes, keeps; // the messages of the call before, and those for the next

    /// One word's output. This overwrites `beliefs`.
    void write(size_t word, const int16_t* input, int16_t* beliefs, float step, bool holds) const
    {
        const size_t length = graph.coded_bits(), info_bits = graph.info_places.size();
        float *extrinsic = out.extrinsic + word * length, *info = out.llrs + word * info_bits;
        for (size_t bit = 0; bit < length; ++bit)
            extrinsic[bit] = to_llr(beliefs[bit] - input[bit], step);
        if (graph.info_places.back() >= info_bits) // they rise, so otherwise they come first
            for (size_t bit = 0; bit < info_bits; ++bit)
                beliefs[bit] = beliefs[graph.info_places[bit]];
        for (size_t bit = 0; bit < info_bits; ++bit)
            info[bit] = to_llr(beliefs[bit], step);
        if (!holds || !kept.needs_doubt)
            out.doubt[word] = 1;
        else if (!graph.distance)
            out.doubt[word] = 0;
        else
            out.doubt[word] = ldpc_doubt({llrs + word * length, extrinsic, length, max_input},
                                         graph.is_sent.data(), graph.distance);
    }

    /// The words from `first` to `end`, so many together. Their messages are kept from float
    /// number `place` on, and this returns where they end.
    template <size_t lanes>
    size_t decode_in(size_t first, size_t end, size_t together, size_t place) const
    {
        layered_decoder<CappedTag<int16_t, lanes>> decoder(graph.matrix, together);
        const size_t length = graph.coded_bits(), floats = (decoder.message_count() + 1) / 2;
        const size_t groups = keeps ? (end - first) / together : 1;
        kept.messages.resize(std::max(kept.messages.size(), place + groups * floats));
        std::vector<int16_t> inputs(together * length + widest_vector), beliefs(together * length);
        for (; first < end; first += together) {
            float steps[most_lanes];
            for (size_t i = 0; i < together; ++i)
                steps[i] = to_steps(llrs + (first + i) * length, length, &inputs[i * length]);
            decoder.start(inputs.data());
            // Two to a float. Only Highway's loads and stores touch them, which may alias.
            int16_t* messages = reinterpret_cast<int16_t*>(&kept.messages[place]);
            if (resumes)
                decoder.resume(messages);
            else
                std::fill_n(&kept.messages[place], floats, 0.0f);
            decoder.iterate(iterations, messages);
            decoder.finish(beliefs.data());
            for (size_t i = 0; i < together; ++i)
                write(first + i, &inputs[i * length], &beliefs[i * length], steps[i],
                      !decoder.is_open(i));
            place += keeps ? floats : 0;
        }
        return place;
    }

    /// Half a vector is quicker where it is enough, and takes half the memory.
    size_t decode(size_t first, size_t end, size_t together, size_t place) const
    {
        if (first == end)
            return place;
        return together * graph.matrix.lifting > most_lanes / 2
                   ? decode_in<most_lanes>(first, end, together, place)
                   : decode_in<most_lanes / 2>(first, end, together, place);
    }
};

} // namespace

void sum_product_simd(const ldpc_graph& graph, int iterations, const float* llrs, size_t words,
                      const decoded& out, codec::memory& kept)
{
    const bool resumes = !kept.messages.empty();
    const batch call{graph, iterations, llrs, out, kept, resumes, resumes || !kept.is_only_call};
    const size_t together = std::max<size_t>(most_lanes / graph.matrix.lifting, 1);
    const size_t rest = words % together;
    call.decode(words - rest, words, rest, call.decode(0, words - rest, together, 0));
}

} // namespace gr::ud_cdma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ud_cdma {

HWY_EXPORT(sum_product_simd);

void sum_product(const ldpc_graph& graph, int iterations, const float* llrs, size_t words,
                 const decoded& out, codec::memory& kept)
{
    HWY_DYNAMIC_DISPATCH(sum_product_simd)(graph, iterations, llrs, words, out, kept);
}

} // namespace gr::ud_cdma
#endif
