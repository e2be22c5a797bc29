// SPDX-License-Identifier: GPL-3.0-or-later
// IT++'s detectors on y = A x + n, for the benchmark's ctypes. Arrays are row-major.

#include <itpp/base/algebra/cholesky.h>
#include <itpp/base/algebra/ls_solve.h>
#include <itpp/comm/modulator_nd.h>
#include <itpp/comm/siso.h>

#include <cstdint>

namespace {

/// Whether IT++'s bit 1 is the symbol +1, as ours is.
bool one_is_positive(itpp::ND_UPAM& modem, int users)
{
    return modem.modulate_bits(itpp::ones_b(users))[0] > 0;
}

} // namespace

extern "C" {

/// Its sphere decoder needs full column rank, so it gets the square factor of A'A + regulariser I.
/// With one matrix for all symbols, that is found once.
void sphere_decode(const double* matrices, int matrix_count, const double* chips, int symbols,
                   int rows, int users, double regulariser, double first_radius, double growth,
                   uint8_t* bits)
{
    itpp::ND_UPAM modem(users, 2);
    const bool positive = one_is_positive(modem, users);
    itpp::mat transposed, factor;
    itpp::QLLRvec decided;
    for (int symbol = 0; symbol < symbols; ++symbol) {
        if (symbol < matrix_count) {
            transposed = itpp::mat(matrices + symbol * rows * users, users, rows, false);
            factor = itpp::chol(transposed * transposed.T() + regulariser * itpp::eye(users));
        }
        const itpp::vec matched = transposed * itpp::vec(chips + symbol * rows, rows);
        modem.sphere_decoding(itpp::forward_substitution(factor.T(), matched), factor, first_radius,
                              1e6, growth, decided);
        for (int user = 0; user < users; ++user)
            *bits++ = (decided[user] < 0) == positive;
    }
}

/// The rate-1/2 code of constraint length 7 with a tail. Like ours, it finds extrinsic LLRs too.
void siso(const double* llrs, int words, int info_bits, int max_log, uint8_t* bits)
{
    const int steps = info_bits + 6;
    itpp::SISO decoder;
    decoder.set_generators(itpp::ivec("0133 0171"), 7);
    decoder.set_map_metric(max_log ? "maxlogMAP" : "logMAP");
    itpp::vec coded, info;
    for (; words--; llrs += 2 * steps) {
        decoder.nsc(coded, info, itpp::vec(llrs, 2 * steps), itpp::zeros(steps), true);
        for (int bit = 0; bit < info_bits; ++bit)
            *bits++ = info[bit] > 0;
    }
}

/// Full enumeration with max-log LLRs, of which it returns the signs.
void max_log(const double* matrix, const double* chips, int symbols, int rows, int users,
             double noise_var, uint8_t* bits)
{
    itpp::ND_UPAM modem(users, 2);
    const bool positive = one_is_positive(modem, users);
    modem.set_llrcalc(itpp::LLR_calc_unit(12, 0, 7)); // no table, so no correction term
    modem.init_soft_demodulator(itpp::mat(matrix, rows, users, true), noise_var);
    itpp::QLLRvec prior = itpp::zeros_i(users), llrs;
    for (int symbol = 0; symbol < symbols; ++symbol) {
        modem.demodulate_soft_bits(itpp::vec(chips + symbol * rows, rows), prior, llrs,
                                   itpp::Modulator_ND::FULL_ENUM_MAXLOG);
        for (int user = 0; user < users; ++user)
            *bits++ = (llrs[user] < 0) == positive;
    }
}
}
