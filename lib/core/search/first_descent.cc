// SPDX-License-Identifier: GPL-3.0-or-later
#include "search/first_descent.h"
#include "model/channel_view.h"
#include "model/gain_reader.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "search/first_descent.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
// Needs highway.h first.
#include "dsp/transpose-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ud_cdma::HWY_NAMESPACE {
namespace descent {

using Ints = RebindToSigned<Floats>;
using Row = Vec<Floats>;
constexpr Floats d;
constexpr Ints whole;
constexpr RebindToUnsigned<Floats> binary;

constexpr size_t rows_at_once = 4; // of the factor: one sum alone would wait for its additions

/// Well inside what single precision can square, and what the chain takes as usable.
constexpr float least_power = 1e-24f, most_power = 1e24f, most_chip_energy = 1e10f;

HWY_INLINE Row at(const aligned_floats& rows, size_t row)
{
    return Load(d, &rows[row * widest_vector]);
}

HWY_INLINE void put(aligned_floats& rows, size_t row, Row values)
{
    Store(values, d, &rows[row * widest_vector]);
}

HWY_INLINE Row power_of(Row real, Row imaginary)
{
    return MulAdd(real, real, Mul(imaginary, imaginary));
}

/// Scales gains and chips so that the gains' mean power is 1, and returns what it was. Lanes that
/// are not for this search get gains of 0, and so end in a tie.
HWY_INLINE Row normalise(first_descent& self, const std::vector<std::complex<float>>& scales)
{
    const size_t users = self.pattern.users(), parts = 2 * self.pattern.chips();
    Row power = Zero(d), spread = Zero(d), energy = Zero(d);
    for (size_t user = 0; user < users; ++user) {
        Row real = at(self.gains, 2 * user), imaginary = at(self.gains, 2 * user + 1);
        if (!scales.empty()) {
            const Row a = Set(d, scales[user].real()), b = Set(d, scales[user].imag());
            put(self.gains, 2 * user + 1, MulAdd(b, real, Mul(a, imaginary)));
            put(self.gains, 2 * user, real = NegMulAdd(b, imaginary, Mul(a, real)));
            imaginary = at(self.gains, 2 * user + 1);
        }
        power = Add(power, power_of(real, imaginary));
        spread =
            Add(spread, power_of(Sub(real, at(self.gains, 0)), Sub(imaginary, at(self.gains, 1))));
    }
    for (size_t part = 0; part < parts; ++part)
        energy = MulAdd(at(self.chips, part), at(self.chips, part), energy);
    const auto differ =
        Gt(spread, Mul(power, Set(d, 4 * tuning::common_tolerance * tuning::common_tolerance)));
    power = Div(power, Set(d, users));
    const auto usable = And(And(Gt(power, Set(d, least_power)), Lt(power, Set(d, most_power))),
                            And(differ, Lt(energy, Mul(power, Set(d, most_chip_energy)))));
    power = IfThenElse(usable, power, Set(d, 1));
    const Row scale = Div(Set(d, 1), Sqrt(power));
    for (size_t part = 0; part < 2 * users; ++part)
        put(self.gains, part, IfThenElseZero(usable, Mul(at(self.gains, part), scale)));
    for (size_t part = 0; part < parts; ++part)
        put(self.chips, part, IfThenElseZero(usable, Mul(at(self.chips, part), scale)));
    return power;
}

/// Finds each user's matched filter, and sorts the users by insertion. A key is a gain's power with
/// the user's number in its last bits.
HWY_INLINE void match_and_sort(first_descent& self)
{
    constexpr int user_bits = 0xfff; // a mask with room for `max_users`
    const size_t users = self.pattern.users(), chips = self.pattern.chips();
    const float* entries = self.entries.data();
    int32_t* keys = self.order.data();
    for (size_t user = 0; user < users; ++user) {
        Row real = Zero(d), imaginary = Zero(d);
#pragma GCC unroll 4
        for (size_t chip = 0; chip < chips; ++chip) {
            const Row entry = Set(d, *entries++);
            real = MulAdd(entry, at(self.chips, 2 * chip), real);
            imaginary = MulAdd(entry, at(self.chips, 2 * chip + 1), imaginary);
        }
        const Row a = at(self.gains, 2 * user), b = at(self.gains, 2 * user + 1);
        put(self.matched, user, MulAdd(a, real, Mul(b, imaginary)));

        auto key =
            Or(AndNot(Set(whole, user_bits), BitCast(whole, power_of(a, b))), Set(whole, user));
        for (size_t level = 0; level < user; ++level) {
            const auto other = Load(whole, keys + level * widest_vector);
            Store(Min(key, other), whole, keys + level * widest_vector);
            key = Max(key, other);
        }
        Store(key, whole, keys + user * widest_vector);
    }
    for (size_t level = 0; level < users; ++level, keys += widest_vector)
        Store(And(Load(whole, keys), Set(whole, user_bits)), whole, keys);
}

/// Writes the lower half of Re(conj(h) h') o C'C + regulariser I by levels, and the matched filters
/// below it.
HWY_INLINE void form_system(first_descent& self, Row regulariser)
{
    const size_t users = self.pattern.users(), lanes = Lanes(d);
    const int32_t* order = self.order.data();
    const Row chips = Set(d, self.pattern.chips());
    uint32_t* columns = self.sorted_columns.data();
    const float* sorted = self.sorted_gains.data();
    float* targets = &self.factor[users * users * lanes];
    for (size_t level = 0; level < users; ++level) {
        const auto user = Load(whole, order + level * widest_vector);
        const auto row = Mul(user, Set(whole, widest_vector)), own = Add(row, Iota(whole, 0));
        const Row real = GatherIndex(d, self.gains.data(), Add(row, own));
        const Row imaginary = GatherIndex(d, self.gains.data() + widest_vector, Add(row, own));
        put(self.sorted_gains, 2 * level, real);
        put(self.sorted_gains, 2 * level + 1, imaginary);
        Store(GatherIndex(d, self.matched.data(), own), d, targets + level * lanes);

        const auto column = GatherIndex(binary, self.columns.data(), user);
        Store(column, binary, columns + level * lanes);
        float* entry = &self.factor[level * users * lanes];
        for (size_t other = 0; other <= level; ++other, entry += lanes) {
            const float* gain = sorted + 2 * other * widest_vector;
            const Row overlap =
                MulAdd(real, Load(d, gain), Mul(imaginary, Load(d, gain + widest_vector)));
            const auto unlike = PopulationCount(Xor(column, Load(binary, columns + other * lanes)));
            const Row gram = NegMulAdd(ConvertTo(d, BitCast(whole, unlike)), Set(d, 2), chips);
            Store(Mul(overlap, gram), d, entry);
        }
        Store(Add(Load(d, entry - lanes), regulariser), d, entry - lanes);
    }
}

/// Cholesky in place, by columns. The row below the matrix turns into the targets.
HWY_INLINE void factorise(float* HWY_RESTRICT factor, size_t users, Row regulariser)
{
    const size_t lanes = Lanes(d), stride = users * lanes;
    for (size_t level = 0; level < users; ++level) {
        const size_t column = level * lanes;
        const float* own = factor + level * stride;
        Row scale = Zero(d);
        for (size_t first = level; first <= users; first += rows_at_once) {
            float* rows = factor + first * stride;
            Row sums[rows_at_once];
            for (size_t i = 0; i < rows_at_once; ++i)
                sums[i] = Load(d, rows + i * stride + column);
            for (size_t earlier = 0; earlier < column; earlier += lanes) {
                const Row shared = Load(d, own + earlier);
                for (size_t i = 0; i < rows_at_once; ++i)
                    sums[i] = NegMulAdd(shared, Load(d, rows + i * stride + earlier), sums[i]);
            }
            if (first == level)
                scale = Div(Set(d, 1), Sqrt(sums[0] = Max(sums[0], regulariser)));
            for (size_t i = 0; i < rows_at_once; ++i)
                Store(Mul(sums[i], scale), d, rows + i * stride + column);
        }
    }
}

/// Turns the targets into signs, and returns where no branch that it left is as near.
HWY_INLINE Mask<Floats> descend(float* HWY_RESTRICT factor, size_t users, float energy)
{
    const size_t lanes = Lanes(d), stride = users * lanes;
    float* targets = factor + users * stride;
    Row distance = Zero(d), nearest_left = Set(d, far_away);
    for (size_t level = users; level-- > 0;) {
        const float* row = factor + level * stride;
        const Row rest = Load(d, targets + level * lanes), pivot = Load(d, row + level * lanes);
        const Row near = Sub(Abs(rest), pivot), far = Add(Abs(rest), pivot);
        const Row sign = CopySignToAbs(Set(d, 1), rest);
        nearest_left = Min(nearest_left, MulAdd(far, far, distance));
        distance = MulAdd(near, near, distance);
        Store(sign, d, targets + level * lanes);
        for (size_t earlier = level * lanes; earlier > 0;) {
            earlier -= lanes;
            Store(NegMulAdd(sign, Load(d, row + earlier), Load(d, targets + earlier)), d,
                  targets + earlier);
        }
    }
    const Row rounding = Mul(Add(distance, Set(d, energy * users)), Set(d, tuning::precision));
    return Gt(nearest_left, Add(distance, rounding));
}

} // namespace descent

void first_descent_simd(first_descent& self, const received& input,
                        const std::vector<std::complex<float>>& scales, float noise_var,
                        uint8_t* HWY_RESTRICT bits, uint8_t* proved)
{
    using namespace descent;
    const size_t users = self.pattern.users(), lanes = Lanes(d);
    const float energy = self.pattern.bit_energy();
    const gain_reader given(self.pattern, input);
    const float* signs = &self.factor[users * users * lanes];
    const int32_t* order = self.order.data();
    for (size_t first = 0; first < input.symbols; first += lanes) {
        const size_t count = std::min(lanes, input.symbols - first);
        uint32_t symbols[widest_vector];
        for (size_t lane = 0; lane < lanes; ++lane)
            symbols[lane] = first + std::min(lane, count - 1);
        transpose(input.chips, 2 * self.pattern.chips(), symbols, self.chips.data());
        if (given.step == users) {
            transpose(reinterpret_cast<const float*>(input.gains), 2 * users, symbols,
                      self.gains.data());
        } else {
            for (size_t user = 0; user < users; ++user) {
                for (size_t lane = 0; lane < lanes; ++lane) {
                    const std::complex<float> gain = given(symbols[lane], 0, 0, user);
                    self.gains[2 * user * widest_vector + lane] = gain.real();
                    self.gains[(2 * user + 1) * widest_vector + lane] = gain.imag();
                }
            }
        }

        const Row variance = Div(Set(d, noise_var), normalise(self, scales));
        const Row regulariser =
            Min(Max(variance, Set(d, tuning::least_regulariser * energy)), Set(d, energy));
        match_and_sort(self);
        form_system(self, regulariser);
        factorise(self.factor.data(), users, regulariser);
        HWY_ALIGN float sure[widest_vector];
        Store(IfThenElseZero(descend(self.factor.data(), users, energy), Set(d, 1)), d, sure);

        for (size_t lane = 0; lane < count; ++lane, bits += users) {
            proved[first + lane] = sure[lane] > 0;
            for (size_t level = 0; level < users; ++level)
                bits[order[level * widest_vector + lane]] =
                    !std::signbit(signs[level * lanes + lane]);
        }
    }
}

} // namespace gr::ud_cdma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ud_cdma {

HWY_EXPORT(first_descent_simd);

first_descent::first_descent(const code& pattern)
    : pattern(pattern), columns(pattern.users()), chips(2 * pattern.chips() * widest_vector),
      gains(2 * pattern.users() * widest_vector), matched(pattern.users() * widest_vector),
      order(matched.size()), sorted_gains(gains.size()), sorted_columns(matched.size()),
      factor((pattern.users() + HWY_NAMESPACE::descent::rows_at_once) * matched.size())
{
    for (int user = 0; user < pattern.users(); ++user) {
        for (int chip = 0; chip < pattern.chips(); ++chip) {
            entries.push_back(pattern.real_row(chip)[user]);
            columns[user] |= uint32_t(entries.back() < 0) << chip;
        }
    }
}

void first_descent::run(const received& input, const std::vector<std::complex<float>>& scales,
                        double noise_var, uint8_t* bits, uint8_t* proved)
{
    HWY_DYNAMIC_DISPATCH(first_descent_simd)
    (*this, input, scales, std::min<double>(noise_var, far_away), bits, proved);
}

} // namespace gr::ud_cdma
#endif
