// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/sum_product.h"
#include "coding/lanes.h"

#include <gnuradio/ud_cdma/interruption.h>

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "coding/sum_product.cc"
#include <hwy/foreach_target.h>

#include "coding/llr-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ud_cdma::HWY_NAMESPACE {
namespace {

// In a float, tanh(llr / 2) is only a few steps from 1 beyond this. The input stops here too, or
// the checks could not outvote it.
constexpr float max_message = 15;

class sum_product_lanes
{
public:
    explicit sum_product_lanes(const ldpc_graph& graph)
        : d_graph(graph), d_lanes(Lanes(Floats())), d_input(graph.coded_bits * d_lanes),
          d_beliefs(d_input.size()), d_doubt(d_lanes)
    {
        size_t widest = 0;
        for (const auto& check : graph.checks) {
            d_edges += check.size();
            widest = std::max(widest, check.size());
        }
        for (size_t bit = 0; bit < graph.coded_bits; ++bit)
            if (graph.is_sent[bit])
                d_sent.push_back(bit);
        d_signs.resize(widest * d_lanes);
        d_products.resize(widest * d_lanes);
    }

    size_t edges() const { return d_edges; }

    /// `messages` is [edge][lane].
    void decode(const lane_group& group, int iterations, const float* llrs, const decoded& out,
                float* messages)
    {
        const size_t length = d_graph.coded_bits;
        group.take(llrs, length, nullptr, d_input.data());
        start(messages);
        auto open = FirstN(Floats(), group.words);
        for (int i = 0; i < iterations && !AllFalse(Floats(), open); ++i) {
            check_interruption();
            float* own = messages;
            for (const auto& check : d_graph.checks) {
                update(check, open, own);
                own += check.size() * d_lanes;
            }
            open = And(open, failing());
        }

        const bool has_rivals = d_graph.distance && CountTrue(Floats(), open) < group.words;
        set_row(d_doubt.data(), 0, IfThenElse(open, all(1), has_rivals ? rivals() : all(0)));
        for (size_t bit = 0; bit < length; ++bit) {
            const Vector belief = row(d_beliefs.data(), bit),
                         input = limited(row(d_input.data(), bit), max_message);
            set_row(d_input.data(), bit, limited(Sub(belief, input), codec::max_output_llr));
            set_row(d_beliefs.data(), bit, limited(belief, codec::max_output_llr));
        }
        const auto& places = d_graph.info_places;
        group.give(d_input.data(), length, nullptr, out.extrinsic);
        group.give(d_beliefs.data(), places.size(), places.data(), out.llrs);
        group.give(d_doubt.data(), 1, nullptr, out.doubt);
    }

private:
    void start(const float* messages)
    {
        float* beliefs = d_beliefs.data();
        for (size_t bit = 0; bit < d_graph.coded_bits; ++bit) {
            const Vector llr = limited(row(d_input.data(), bit), calibration::max_llr);
            set_row(d_input.data(), bit, llr);
            set_row(beliefs, bit, limited(llr, max_message));
        }
        for (const auto& check : d_graph.checks) {
            for (uint32_t bit : check) {
                set_row(beliefs, bit, Add(row(beliefs, bit), LoadU(Floats(), messages)));
                messages += d_lanes;
            }
        }
    }

    /// With bit 0 as +1, a bit is the product of the check's other bits, and so is its mean.
    void update(const std::vector<uint32_t>& check, Mask<Floats> open, float* messages)
    {
        const Floats d;
        float *beliefs = d_beliefs.data(), *signs = d_signs.data(), *before = d_products.data();
        // A long product of small means would turn denormal, and slow.
        const auto times = [](Vector a, Vector b) HWY_ATTR {
            const Vector product = Mul(a, b);
            return IfThenElseZero(Gt(Abs(product), all(1e-15f)), product);
        };
        Vector product = all(1);
        for (size_t i = 0; i < check.size(); ++i) {
            const Vector sign =
                soft_sign(Sub(LoadU(d, messages + i * d_lanes), row(beliefs, check[i])));
            set_row(signs, i, sign);
            set_row(before, i, product);
            product = times(product, sign);
        }
        product = all(1);
        for (size_t i = check.size(); i--;) {
            const Vector mean = Mul(product, row(before, i)),
                         old = LoadU(d, messages + i * d_lanes);
            const Vector message =
                IfThenElse(open, log_ratio(Sub(all(1), mean), Add(all(1), mean), max_message), old);
            StoreU(message, d, messages + i * d_lanes);
            set_row(beliefs, check[i], Add(row(beliefs, check[i]), Sub(message, old)));
            product = times(product, row(signs, i));
        }
    }

    /// A bit of which nothing is known fails too, or silence would pass as the word of zeros.
    Mask<Floats> failing() const
    {
        auto failed = FirstN(Floats(), 0);
        for (size_t bit = 0; bit < d_graph.coded_bits; ++bit)
            failed = Or(failed, Eq(row(d_beliefs.data(), bit), all(0)));
        for (const auto& check : d_graph.checks) {
            auto odd = FirstN(Floats(), 0);
            for (uint32_t bit : check)
                odd = Xor(odd, Gt(row(d_beliefs.data(), bit), all(0)));
            failed = Or(failed, odd);
        }
        return failed;
    }

    /// The chance that another codeword was sent. coding/reference.py has the method.
    Vector rivals() const
    {
        const Floats d;
        const size_t length = d_sent.size();
        calibration found;
        for (size_t bit : d_sent)
            found.add(row(d_input.data(), bit), row(d_beliefs.data(), bit));
        const Vector half_scale = Mul(found.scale(length), all(0.5f));
        Vector sum = all(0);
        for (size_t bit : d_sent) {
            const Vector root = odds_against(Mul(half_scale, row(d_input.data(), bit)));
            sum = Add(sum, Div(root, MulAdd(root, root, all(1))));
        }
        const Vector exponent = Mul(Log(d, Mul(sum, all(2.0f / length))), all(d_graph.distance));
        return Min(
            Mul(odds_against(exponent), all(std::max(length / loop_tuning::bits_per_rival, 1.0f))),
            all(1));
    }

    const ldpc_graph& d_graph;
    const size_t d_lanes;
    size_t d_edges = 0;
    std::vector<uint32_t> d_sent;
    aligned_floats d_input, d_beliefs, d_doubt, d_signs, d_products;
};

} // namespace

void sum_product_simd(const ldpc_graph& graph, int iterations, const float* llrs, size_t words,
                      const decoded& out, std::vector<float>& messages)
{
    sum_product_lanes decoder(graph);
    const size_t lanes = Lanes(Floats());
    messages.resize(padded(words) * decoder.edges());
    for (size_t first = 0; first < words; first += lanes)
        decoder.decode({first, std::min(lanes, words - first), lanes}, iterations, llrs, out,
                       messages.data() + first * decoder.edges());
}

} // namespace gr::ud_cdma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ud_cdma {

HWY_EXPORT(sum_product_simd);

void sum_product(const ldpc_graph& graph, int iterations, const float* llrs, size_t words,
                 const decoded& out, std::vector<float>& messages)
{
    HWY_DYNAMIC_DISPATCH(sum_product_simd)(graph, iterations, llrs, words, out, messages);
}

} // namespace gr::ud_cdma
#endif
