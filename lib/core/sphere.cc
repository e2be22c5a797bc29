#include "sphere.h"
#include "vector_kernels.h"

#include <algorithm>
#include <limits>
#include <utility>

namespace gr::ud_cdma {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();
constexpr float least_regulariser = 0.01f; // of a column's energy
constexpr int list_passes = 256;           // of K nodes each
constexpr double list_llr_limit = 12;

} // namespace

sphere_search::sphere_search(const code& code)
    : d_chips(code.chips()), d_users(code.users()), d_stride(padded(d_users)),
      d_bit_energy(code.bit_energy()), d_matrix(d_chips * d_stride), d_gram(d_users * d_stride),
      d_gains(d_users), d_factor(d_gram.size()), d_diagonal(d_stride), d_matched(d_stride),
      d_signs(d_stride)
{
    for (size_t chip = 0; chip < d_chips; ++chip)
        for (size_t user = 0; user < d_users; ++user)
            d_matrix[chip * d_stride + user] = code.at(chip, user);
    for (size_t user = 0; user < d_users; ++user)
        add_weighted_rows(d_matrix.data(), d_chips, d_stride, &d_matrix[user], d_stride,
                          &d_gram[user * d_stride]);
    for (std::vector<float>& part : d_parts)
        part.resize(d_stride);
}

/// Cholesky, taking the weakest user first, so that the search decides the strongest first.
/// Rows stay in the users' order, with zeros for those already taken. Silent users are left out.
void sphere_search::factor()
{
    const size_t stride = d_stride;
    float *real = d_parts[0].data(), *imaginary = d_parts[1].data(), *diagonal = d_diagonal.data();
    std::fill_n(diagonal, stride, far_away);
    size_t heard = 0;
    for (size_t user = 0; user < d_users; ++user) {
        real[user] = d_gains[user].real();
        imaginary[user] = d_gains[user].imag();
        if (d_gains[user] != 0.0f) {
            diagonal[user] = d_gram[user * (stride + 1)] * std::norm(d_gains[user]) + d_regulariser;
            ++heard;
        }
    }
    d_levels.resize(heard);
    for (size_t done = 0; done < heard; ++done) {
        const size_t user = index_of_least(diagonal, stride);
        const float pivot = std::sqrt(std::max(diagonal[user], d_regulariser));
        d_levels[done].user = user;
        d_levels[done].pivot = pivot;
        diagonal[user] = far_away;
        float* row = &d_factor[done * stride];
        const float* gram = &d_gram[user * stride];
        const float own_real = -real[user], own_imaginary = -imaginary[user];
#pragma omp simd
        for (size_t other = 0; other < stride; ++other)
            row[other] = gram[other] * (own_real * real[other] + own_imaginary * imaginary[other]);
        add_weighted_rows(d_factor.data(), done, stride, &d_factor[user], stride, row);
        const float scale = 1 / pivot;
#pragma omp simd
        for (size_t other = 0; other < stride; ++other) {
            row[other] *= diagonal[other] < far_away ? scale : 0.0f;
            diagonal[other] -= row[other] * row[other];
        }
    }
}

void sphere_search::prepare(const std::complex<float>* chips, const std::complex<float>* gains,
                            float noise_var)
{
    const float regulariser = std::clamp(noise_var, least_regulariser * d_bit_energy, d_bit_energy);
    if (regulariser != d_regulariser || !std::equal(d_gains.begin(), d_gains.end(), gains)) {
        d_regulariser = regulariser;
        std::copy_n(gains, d_users, d_gains.begin());
        factor();
    }
    for (int part = 0; part < 2; ++part) {
        d_correlations[part].assign(d_stride, 0);
        add_weighted_rows(d_matrix.data(), d_chips, d_stride,
                          reinterpret_cast<const float*>(chips) + part, 2,
                          d_correlations[part].data());
    }
    float* matched = d_matched.data();
    for (size_t user = 0; user < d_users; ++user)
        matched[user] =
            d_parts[0][user] * d_correlations[0][user] + d_parts[1][user] * d_correlations[1][user];
    const float* row = d_factor.data();
    for (level& at : d_levels) {
        at.target = matched[at.user] / at.pivot;
        add_weighted_rows(row, 1, d_stride, &at.target, 0, matched);
        row += d_stride;
    }
}

template <typename Visit>
bool sphere_search::search(int64_t budget, Visit visit)
{
    std::fill(d_signs.begin(), d_signs.end(), 0.0f);
    double radius = infinity, distance = 0;
    for (size_t depth = d_levels.size();;) {
        if (depth == 0) {
            radius = visit(distance);
        } else { // go down the nearer branch, and note the other
            level& at = d_levels[--depth];
            const float rest =
                at.target + dot(&d_factor[depth * d_stride], d_signs.data(), d_stride);
            const double near = std::abs(rest) - at.pivot, far = std::abs(rest) + at.pivot;
            at.far_distance = distance + far * far;
            distance += near * near;
            if (distance < radius) {
                if (budget-- == 0)
                    return false;
                d_signs[at.user] = rest > 0 ? 1 : -1;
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
        d_signs[d_levels[depth].user] *= -1;
    }
}

bool sphere_search::nearest(int64_t budget, uint8_t* bits)
{
    return search(budget, [&](double distance) {
        for (size_t user = 0; user < d_users; ++user)
            bits[user] = d_signs[user] > 0;
        return distance;
    });
}

void sphere_search::listed_llrs(float noise_var, float* llrs)
{
    const double margin = 2 * noise_var * list_llr_limit;
    d_costs.assign(2 * d_users, infinity);
    double best = infinity;
    search(list_passes * d_users, [&](double distance) {
        for (size_t user = 0; user < d_users; ++user) {
            double& cost = d_costs[2 * user + (d_signs[user] > 0)];
            cost = std::min(cost, distance);
        }
        best = std::min(best, distance);
        return best + margin;
    });
    std::fill_n(llrs, d_users, 0.0f);
    for (const level& at : d_levels) {
        const double gap = d_costs[2 * at.user] - d_costs[2 * at.user + 1];
        llrs[at.user] = std::clamp(gap, -margin, margin) / (2 * noise_var);
    }
}

} // namespace gr::ud_cdma
