// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/vector_kernels.h"
#include "families/catalogue.h"
#include "families/halving/halving.h"
#include "model/checks.h"

#include <gnuradio/ud_cdma/code.h>

#include <set>

namespace gr::ud_cdma {
namespace {

using number = std::complex<double>;

constexpr double least_peak = 1e-18, greatest_peak = 1e18; // their squares fit single precision
constexpr double same_size = 1e-6;

std::vector<std::vector<number>> as_entries(const std::vector<std::vector<int>>& matrix)
{
    std::vector<std::vector<number>> rows;
    for (const std::vector<int>& row : matrix)
        rows.emplace_back(row.begin(), row.end());
    return rows;
}

number peak_of(const std::vector<std::vector<number>>& matrix, int user)
{
    number peak;
    for (const std::vector<number>& row : matrix)
        peak = std::abs(row[user]) > std::abs(peak) ? row[user] : peak;
    return peak;
}

} // namespace

code::code() : code(standard(4)) {}

code::code(const std::vector<std::vector<int>>& matrix) : code(as_entries(matrix), false) {}

code code::from_entries(const entries& matrix) { return code(matrix, false); }

code::code(const entries& matrix, bool is_pattern)
    : d_chips(in_range<size_t>("chips", matrix.size(), 1, max_chips)),
      d_users(in_range<size_t>("users", matrix[0].size(), 1, max_users)), d_stride(padded(d_users)),
      d_bit_energy(0), d_real(d_chips * d_stride)
{
    bool ternary = true;
    columns by_user(d_users);
    for (int chip = 0; chip < d_chips; ++chip) {
        if (matrix[chip].size() != by_user.size())
            refuse("matrix row length", matrix[chip].size(), "must be " + std::to_string(d_users));
        for (int user = 0; user < d_users; ++user) {
            const number value = matrix[chip][user];
            const double energy = value.real() * value.real() + value.imag() * value.imag();
            if (!(energy <= greatest_peak * greatest_peak))
                refuse("matrix entry", value, "must be finite, and at most 1e18 in size");
            d_bit_energy += energy;
            d_real[chip * d_stride + user] = value.real();
            if (value.imag() != 0) {
                d_imaginary.resize(d_chips * d_users);
                d_imaginary[chip * d_users + user] = value.imag();
            }
            ternary &= value == 0.0 || value == 1.0 || value == -1.0;
            by_user[user].push_back(ternary ? value.real() : 0);
        }
    }
    d_bit_energy /= d_users;
    for (int user = 0; user < d_users && !is_pattern; ++user)
        if (ternary ? by_user[user] == column(d_chips)
                    : std::abs(peak_of(matrix, user)) < least_peak)
            refuse("matrix column", user, "is all zero; every user needs a non-zero chip");
    if (ternary)
        d_structure = recognise(by_user);
    else if (!is_pattern)
        find_pattern(matrix);
}

/// Scales of like phase keep a copy of a known code on its fast path. Any other matrix is only
/// brought to a peak of 1, for which the limits on chips are made.
void code::find_pattern(entries matrix)
{
    std::vector<number> scales;
    double greatest = 0;
    bool ternary = true;
    for (int user = 0; user < d_users; ++user) {
        const number peak = peak_of(matrix, user);
        scales.push_back((peak * std::conj(user ? scales[0] : 1)).real() < 0 ? -peak : peak);
        greatest = std::max(greatest, std::abs(peak));
        for (const std::vector<number>& row : matrix)
            ternary &=
                std::abs(row[user] / peak - std::round((row[user] / peak).real())) < same_size;
    }
    if (!ternary)
        scales.assign(d_users, greatest);
    for (std::vector<number>& row : matrix)
        for (int user = 0; user < d_users; ++user)
            row[user] =
                ternary ? std::round((row[user] / scales[user]).real()) : row[user] / greatest;
    d_scales.assign(scales.begin(), scales.end());
    d_pattern.reset(new code(matrix, true));
}

code code::standard(int chips, int users)
{
    if (chips < 4 || chips > max_chips || chips & (chips - 1))
        refuse("chips", chips, "a standard code has 4, 8, 16, 32, 64, 128 or 256 chips");
    return named("standard", chips, users ? in_range("users", users, 1, full_positions(chips)) : 0);
}

code code::named(const std::string& family, int chips, int users)
{
    const columns by_user = named_columns(family, chips, users);
    std::vector<std::vector<int>> matrix(chips);
    for (const column& user : by_user)
        for (int chip = 0; chip < chips; ++chip)
            matrix[chip].push_back(user[chip]);
    return code(matrix);
}

code code::subset(const std::vector<int>& user_ids) const
{
    entries matrix(d_chips);
    std::set<int> seen;
    for (int user : user_ids) {
        if (!seen.insert(in_range("user_ids entry", user, 0, d_users - 1)).second)
            refuse("user_ids entry", user, "each user may be listed once");
        for (int chip = 0; chip < d_chips; ++chip)
            matrix[chip].push_back(entry(chip, user));
    }
    if (!d_codewords)
        return from_entries(matrix);
    std::vector<entries> codewords(d_chips);
    for (int chip = 0; chip < d_chips; ++chip) {
        for (const auto& row : (*d_codewords)[chip]) {
            auto& kept = codewords[chip].emplace_back();
            for (int user : user_ids)
                kept.push_back(row[user]);
        }
    }
    return from_codebook(codewords);
}

double noise_variance(const code& code, double ebn0_db, modulation points, double rate)
{
    return code.bit_energy() / (code.points(points).bits() * checked(ranges::rate, rate)) /
           (2 * std::pow(10, checked(ranges::ebn0_db, ebn0_db) / 10));
}

} // namespace gr::ud_cdma
