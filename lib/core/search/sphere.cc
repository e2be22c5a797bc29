#include "search/sphere.h"
#include "dsp/vector_kernels.h"

#include <algorithm>
#include <limits>
#include <utility>

namespace gr::ud_cdma {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();
constexpr float least_regulariser = 0.01f; // of a column's energy
constexpr double list_llr_limit = 12;

} // namespace

sphere_search::sphere_search(const observation& example, const search_step& step)
    : d_nodes(step.cap), d_chips(example.code->chips()), d_users(example.bits()),
      d_stride(padded(d_users)), d_bit_energy(example.code->bit_energy()),
      d_matrix(d_chips * d_stride), d_factor(d_users), d_matched(d_stride), d_signs(d_stride)
{
    for (size_t chip = 0; chip < d_chips; ++chip)
        for (size_t user = 0; user < d_users; ++user)
            d_matrix[chip * d_stride + user] = example.code->at(chip, user);
    for (size_t user = 0; user < d_users; ++user)
        add_weighted_rows(d_matrix.data(), d_chips, d_stride, &d_matrix[user], d_stride,
                          &d_factor.gram[user * d_stride]);
}

void sphere_search::prepare(const observation& symbol)
{
    const std::complex<float>* gains = symbol.gains;
    const float regulariser =
        std::clamp(symbol.noise_var, least_regulariser * d_bit_energy, d_bit_energy);
    bool factored = regulariser == d_factor.regulariser;
    for (size_t user = 0; factored && user < d_users; ++user)
        factored = gains[user] == std::complex(d_factor.real[user], d_factor.imaginary[user]);
    if (!factored) {
        d_factor.regulariser = regulariser;
        for (size_t user = 0; user < d_users; ++user) {
            d_factor.real[user] = gains[user].real();
            d_factor.imaginary[user] = gains[user].imag();
        }
        d_factor.factor();
        d_levels.resize(d_factor.levels);
    }
    for (int part = 0; part < 2; ++part) {
        d_correlations[part].assign(d_stride, 0);
        if (part < symbol.parts())
            add_weighted_rows(d_matrix.data(), d_chips, d_stride, symbol.chips + part,
                              symbol.parts(), d_correlations[part].data());
    }
    float* matched = d_matched.data();
    for (size_t user = 0; user < d_users; ++user)
        matched[user] = d_factor.real[user] * d_correlations[0][user] +
                        d_factor.imaginary[user] * d_correlations[1][user];
    for (size_t depth = 0; depth < d_levels.size(); ++depth) {
        float& target = d_levels[depth].target;
        target = matched[d_factor.order[depth]] / d_factor.pivots[depth];
        add_weighted_rows(&d_factor.rows[depth * d_stride], 1, d_stride, &target, 0, matched);
    }
}

template <typename Visit>
bool sphere_search::search(Visit visit)
{
    int64_t budget = d_nodes;
    std::fill(d_signs.begin(), d_signs.end(), 0.0f);
    double radius = infinity, distance = 0;
    for (size_t depth = d_levels.size();;) {
        if (depth == 0) {
            radius = visit(distance);
        } else { // go down the nearer branch, and note the other
            level& at = d_levels[--depth];
            const float rest =
                at.target + dot(&d_factor.rows[depth * d_stride], d_signs.data(), d_stride);
            const float pivot = d_factor.pivots[depth];
            const double near = std::abs(rest) - pivot, far = std::abs(rest) + pivot;
            at.far_distance = distance + far * far;
            distance += near * near;
            if (distance < radius) {
                if (budget-- == 0)
                    return false;
                d_signs[d_factor.order[depth]] = rest > 0 ? 1 : -1;
                continue;
            }
        }
        while (depth < d_levels.size() && !(d_levels[depth].far_distance < radius))
            ++depth;
        if (depth == d_levels.size())
            return true;
        if (budget-- == 0)
            return false;
        distance = std::exchange(d_levels[depth].far_distance, infinity);
        d_signs[d_factor.order[depth]] *= -1;
    }
}

finding sphere_search::nearest(const observation& symbol, const uint8_t*, uint8_t* bits)
{
    prepare(symbol);
    const bool complete = search([&](double distance) {
        for (size_t user = 0; user < d_users; ++user)
            bits[user] = d_signs[user] > 0;
        return distance;
    });
    return complete ? finding::proved : finding::guess;
}

void sphere_search::llrs(const observation& symbol, const uint8_t*, float* llrs)
{
    prepare(symbol);
    const float noise_var = symbol.noise_var;
    const double margin = 2 * noise_var * list_llr_limit;
    d_costs.assign(2 * d_users, infinity);
    double best = infinity;
    search([&](double distance) {
        for (size_t user = 0; user < d_users; ++user) {
            double& cost = d_costs[2 * user + (d_signs[user] > 0)];
            cost = std::min(cost, distance);
        }
        best = std::min(best, distance);
        return best + margin;
    });
    std::fill_n(llrs, d_users, 0.0f);
    for (size_t depth = 0; depth < d_levels.size(); ++depth) {
        const int user = d_factor.order[depth];
        const double gap = d_costs[2 * user] - d_costs[2 * user + 1];
        llrs[user] = std::clamp(gap, -margin, margin) / (2 * noise_var);
    }
}

} // namespace gr::ud_cdma
