#include "families/halving/first_try.h"
#include "families/halving/lattice.h"
#include "families/halving/nda.h"
#include "model/sorter.h"

#include <algorithm>
#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "families/halving/first_try.cc"
#include <hwy/cache_control.h>
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

// A batch is turned into rows of 16-bit fixed-point numbers, one row for each chip and one lane for
// each symbol. From there on, the code is that of one symbol, without a branch.

HWY_BEFORE_NAMESPACE();
namespace gr::ud_cdma::HWY_NAMESPACE {
using namespace hwy::HWY_NAMESPACE;

constexpr size_t batch = first_try::batch;

#if HWY_TARGET == HWY_SCALAR // it lacks the shuffles, and would gain nothing
bool has_vectors() { return false; }
size_t try_batches(first_try::plan&, const float*, size_t, uint8_t*, uint32_t*) { return 0; }
#else
bool has_vectors() { return true; }

using Shorts = CappedTag<int16_t, batch>;
using Row = Vec<Shorts>;

/// floor(chips * scale). NaN and all that does not fit become a value that no codeword is near.
HWY_INLINE void to_fixed_point(const float* chips, size_t count, float scale, int16_t* out)
{
    const Repartition<float, Shorts> f;
    const Half<Shorts> half;
    const auto limit = Set(f, 32767), factor = Set(f, scale);
    for (size_t i = 0; i < count; i += Lanes(f)) {
        hwy::Prefetch(chips + i + 1024);
        const auto value = Floor(Mul(LoadU(f, chips + i), factor));
        const auto bounded = IfThenElse(Lt(Abs(value), limit), value, limit);
        Store(DemoteTo(half, NearestInt(bounded)), half, out + i);
    }
}

/// Even entries first, then odd ones. Done log2(L) times, it transposes [symbol][chip].
HWY_INLINE void unzip(const int16_t* in, size_t count, int16_t* out)
{
    const Shorts d;
    for (size_t i = 0; i < count / 2; i += Lanes(d)) {
        const Row low = Load(d, in + 2 * i), high = Load(d, in + 2 * i + Lanes(d));
        Store(ConcatEven(d, high, low), d, out + i);
        Store(ConcatOdd(d, high, low), d, out + count / 2 + i);
    }
}

/// Rounds in place. Returns non-zero where fixed point cannot tell which coset is nearer.
template <int Chips>
HWY_INLINE Row round_to_lattice(const first_try::plan& plan, int16_t* rows)
{
    const Shorts d;
    const int shift = plan.fraction_bits;
    const Row one = Set(d, 1), unit = Set(d, 1 << shift), below_two = Set(d, (2 << shift) - 1);
    Row excess = Set(d, -(Chips / 2 << shift)); // the distance to the even point, less L / 2
    for (int chip = 0; chip < Chips; ++chip) {
        const Row count = SaturatedAdd(Load(d, rows + chip * batch), Set(d, plan.centre[chip]));
        excess = Add(excess, Sub(unit, Abs(Sub(And(count, below_two), unit))));
        Store(ShiftRightSame(count, shift), d, rows + chip * batch);
    }
    const Row odd = IfThenElseZero(Gt(excess, Zero(d)), one);
    for (int chip = 0; chip < Chips; ++chip) {
        const Row floor = Load(d, rows + chip * batch);
        Store(Add(floor, And(Xor(floor, odd), one)), d, rows + chip * batch);
    }
    return IfThenZeroElse(Gt(Abs(excess), Set(d, Chips)), one);
}

/// The NDA: see nda.cc.
template <int Chips>
HWY_INLINE void invert(int16_t* HWY_RESTRICT rows, int16_t* HWY_RESTRICT marks);

template <int Chips>
HWY_NOINLINE void invert_apart(int16_t* HWY_RESTRICT rows, int16_t* HWY_RESTRICT marks)
{
    invert<Chips>(rows, marks);
}

template <int Chips>
HWY_INLINE void invert(int16_t* HWY_RESTRICT rows, int16_t* HWY_RESTRICT marks)
{
    const Shorts d;
    if constexpr (Chips == 1) {
        Store(Load(d, rows), d, marks);
    } else {
        constexpr int half = Chips / 2, slots = max_users(half);
        const auto difference = [&](int row) HWY_ATTR {
            return ShiftRight<1>(
                Sub(Load(d, rows + row * batch), Load(d, rows + (half + row) * batch)));
        };
        const auto split = [&](int row, Row second) HWY_ATTR {
            Store(Add(Load(d, rows + (half + row) * batch), second), d, rows + row * batch);
            Store(second, d, rows + (half + row) * batch);
        };
        const Row one = Set(d, 1), reference = difference(0);
        int16_t* joined = marks + (2 * slots - 1) * batch;
        Row total = Zero(d);
        if constexpr (half == 2) {
            total = And(Xor(difference(1), reference), one);
            Store(total, d, joined + batch);
            split(1, Add(difference(1), total));
        }
        if constexpr (half <= 2)
            split(0, reference);
        for (int row = 0; row + 4 <= half; row += 4) {
            const Row d0 = difference(row), d1 = difference(row + 1);
            const Row d2 = difference(row + 2), d3 = difference(row + 3);
            const Row m0 = And(Xor(d0, reference), one), m2 = And(Xor(d1, d3), one);
            const Row m3 = And(Xor(d2, d3), one), m1 = Xor(And(Xor(d0, d2), one), m2);
            if (row > 0)
                Store(m0, d, joined + row * batch);
            Store(m1, d, joined + (row + 1) * batch);
            Store(m2, d, joined + (row + 2) * batch);
            Store(m3, d, joined + (row + 3) * batch);
            const Row two = Add(m0, m1), three = Add(two, m2), four = Add(three, m3);
            split(row, Add(d0, m0));
            split(row + 1, Add(d1, Add(two, m3)));
            split(row + 2, Add(d2, three));
            split(row + 3, Add(d3, four));
            total = Add(total, four);
        }
        constexpr auto recurse = half >= 16 ? invert_apart<std::max(half, 16)> : invert<half>;
        recurse(rows, marks);
        recurse(rows + half * batch, marks + slots * batch);
        Store(Sub(Load(d, marks), total), d, marks);
    }
}

/// Packs the users' bits, 8 to a lane. Returns non-zero where the marks are not a codeword's.
HWY_INLINE Row collect(const first_try::plan& plan, const int16_t* HWY_RESTRICT marks,
                       int16_t* HWY_RESTRICT packed)
{
    const Shorts d;
    Row stray = Zero(d);
    for (size_t slot = 0; slot < plan.forbidden.size(); ++slot)
        stray = Or(stray, And(Load(d, marks + slot * batch), Set(d, plan.forbidden[slot])));
    const int* slots = plan.code->slots.data();
    const int users = plan.code->users();
    for (int first = 0; first < users; first += 8, packed += batch) {
        Row bits = Zero(d);
        for (int user = std::min(first + 8, users) - 1; user >= first; --user)
            bits = Add(Add(bits, bits), Load(d, marks + slots[user] * batch));
        Store(And(Xor(bits, Set(d, plan.inverted[first / 8])), Set(d, 0xff)), d, packed);
    }
    return stray;
}

struct unpacking_table {
    uint8_t bytes[256][8] = {};
    constexpr unpacking_table()
    {
        for (int entry = 0; entry < 256 * 8; ++entry)
            bytes[entry / 8][entry % 8] = entry / 8 >> entry % 8 & 1;
    }
};
constexpr unpacking_table unpacked;

template <int Chips>
size_t try_sized(first_try::plan& plan, const float* chips, size_t symbols, uint8_t* bits,
                 uint32_t* rejects)
{
    if constexpr (Chips < max_chips)
        if (plan.code->chips > Chips)
            return try_sized<2 * Chips>(plan, chips, symbols, bits, rejects);

    const Shorts d;
    constexpr size_t size = Chips * batch;
    const size_t users = plan.code->users(), groups = plan.inverted.size();
    int16_t* const aligned = reinterpret_cast<int16_t*>(
        hwy::RoundUpTo(reinterpret_cast<uintptr_t>(plan.scratch.data()), 2 * batch));
    int16_t* const marks = aligned + 2 * size;
    size_t rejected = 0;
    for (size_t first = 0; first < symbols; first += batch, chips += size) {
        int16_t *rows = aligned, *spare = aligned + size;
        to_fixed_point(chips, size, -0.5f * (1 << plan.fraction_bits), rows);
        for (int step = 1; step < Chips; step *= 2) {
            unzip(rows, size, spare);
            std::swap(rows, spare);
        }
        int16_t *const doubtful = spare, *const packed = spare + batch;
        for (size_t lane = 0; lane < batch; lane += Lanes(d)) {
            const Row close_call = round_to_lattice<Chips>(plan, rows + lane);
            invert<Chips>(rows + lane, marks + lane);
            Store(Or(close_call, collect(plan, marks + lane, packed + lane)), d, doubtful + lane);
        }
        for (size_t symbol = 0; symbol < batch; ++symbol, bits += users) {
            for (size_t group = 0; group < (max_users(Chips) + 7) / 8 && group < groups; ++group)
                std::memcpy(bits + 8 * group, unpacked.bytes[packed[group * batch + symbol]], 8);
            rejects[rejected] = first + symbol;
            rejected += doubtful[symbol] != 0;
        }
    }
    return rejected;
}

/// Takes whole batches, and writes up to 7 bytes past the last symbol's bits.
size_t try_batches(first_try::plan& plan, const float* chips, size_t symbols, uint8_t* bits,
                   uint32_t* rejects)
{
    return try_sized<4>(plan, chips, symbols, bits, rejects);
}
#endif

} // namespace gr::ud_cdma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ud_cdma {

HWY_EXPORT(has_vectors);
HWY_EXPORT(try_batches);

first_try::first_try(std::shared_ptr<const halving> code)
    : d_tail_chips(2 * batch * code->chips), d_tail_bits(2 * batch * code->users() + 7)
{
    // Every codeword's counts, and the sum of L errors, must fit 16 bits with room to spare.
    d_plan.fraction_bits = 0;
    while (std::max(max_users(code->chips) + 3, 2 * code->chips) << (d_plan.fraction_bits + 1) <=
           32768)
        ++d_plan.fraction_bits;
    for (float centre : code->centre)
        d_plan.centre.push_back(centre * (1 << d_plan.fraction_bits));
    for (int occupied : code->occupied)
        d_plan.forbidden.push_back(~occupied);
    d_plan.inverted.resize((code->users() + 7) / 8);
    for (int user = 0; user < code->users(); ++user)
        d_plan.inverted[user / 8] |= !code->negated[user] << user % 8;
    d_plan.scratch.resize((2 * code->chips + code->full.size() + 1) * batch);
    d_plan.code = std::move(code);
}

size_t first_try::run(const float* chips, size_t symbols, uint8_t* bits, uint32_t* rejects)
{
    const halving& code = *d_plan.code;
    if (!code.standard_seed || !HWY_DYNAMIC_DISPATCH(has_vectors)())
        return run_reference(chips, symbols, bits, rejects);

    // The last symbols go through buffers of our own, which the kernel may overrun.
    const size_t body = (symbols - std::min<size_t>(symbols, 7)) / batch * batch;
    const size_t tail = symbols - body;
    size_t rejected = HWY_DYNAMIC_DISPATCH(try_batches)(d_plan, chips, body, bits, rejects);
    std::copy_n(chips + body * code.chips, tail * code.chips, d_tail_chips.data());
    uint32_t tail_rejects[2 * batch];
    const size_t more = HWY_DYNAMIC_DISPATCH(try_batches)(d_plan, d_tail_chips.data(), tail,
                                                          d_tail_bits.data(), tail_rejects);
    std::copy_n(d_tail_bits.data(), tail * code.users(), bits + body * code.users());
    for (size_t i = 0; i < more && tail_rejects[i] < tail; ++i)
        rejects[rejected++] = body + tail_rejects[i];
    return rejected;
}

size_t first_try::run_reference(const float* chips, size_t symbols, uint8_t* bits,
                                uint32_t* rejects) const
{
    const halving& code = *d_plan.code;
    nda inverse(d_plan.code);
    lattice_walk walk(code.chips);
    float counts[max_chips];
    size_t rejected = 0;
    for (size_t symbol = 0; symbol < symbols; ++symbol, chips += code.chips) {
        code.to_counts(chips, counts);
        if (is_usable(chips, code.chips) && inverse.invert(walk.start(counts)))
            code.to_bits(inverse.marks(), bits + symbol * code.users());
        else
            rejects[rejected++] = symbol;
    }
    return rejected;
}

} // namespace gr::ud_cdma
#endif
