// SPDX-License-Identifier: GPL-3.0-or-later
// Follows python/ud_cdma/detectors/halving/fda.py, which gives the paper's line for each step.

#include "families/halving/fda.h"
#include "families/nda.h"

#include <gnuradio/ud_cdma/interruption.h>

#include <array>
#include <bitset>
#include <cmath>
#include <optional>

namespace gr::ud_cdma {
namespace {

/// Q: the nearest of low, low + step, ..., high. A tie goes down, so a chip's ceiling decides it.
int quantise(int ceiling, int low, int high, int step)
{
    const int level = low + ((ceiling - low + step / 2 - 1) & -step);
    return std::min(std::max(level, low), high);
}

template <size_t MaxUsers>
class fda : public hard_search
{
public:
    fda(std::shared_ptr<const halving> code, int max_tries)
        : d_code(std::move(code)), d_max_tries(max_tries), d_inverse(d_code), d_rows(d_code->chips)
    {
        for (int user = 0; user < d_code->users(); ++user) {
            d_everyone.set(user);
            for (int chip = 0; chip < d_code->chips; ++chip)
                d_rows[chip].sides[d_code->full[d_code->positions[user]][chip] < 0].set(user);
        }
        for (size_t index = 0; index < d_rows.size(); ++index) {
            row_state& row = d_rows[index];
            for (int side = 0; side < 2; ++side) {
                row.sizes[side] = size(row.sides[side]);
                d_lone_users |= row.sizes[side] == 1;
                row.fresh_parts.push_back(
                    divided(0, d_rows[index ? index - 1 : 0].sides[side], row));
            }
        }
    }

    /// What counts as a proof here is that the word agrees with the quantised chips.
    finding nearest(const observation& symbol, const uint8_t*, uint8_t* bits) override
    {
        users negatives;
        const bool verified = decode_natively(symbol.chips, negatives);
        for (int user = 0; user < d_code->users(); ++user)
            bits[user] = negatives[user] == d_code->negated[user];
        return verified ? finding::proved : finding::guess;
    }

private:
    using users = std::bitset<MaxUsers>;
    using two_sides = std::array<users, 2>; // those whose chip is +1, and -1

    struct part {
        int negatives;
        two_sides sides;
        std::array<int, 2> sizes;
    };

    struct knowledge {
        users known, negatives;

        void set(const users& those, bool indicator)
        {
            known |= those;
            negatives = indicator ? negatives | those : negatives & ~those;
        }

        /// uMissing
        void fill_missing(int count, const users& side)
        {
            if (size(side & ~known) == 1)
                set(side & ~known, count > size(side & negatives));
        }
    };

    struct row_state {
        two_sides sides;           // mP
        std::array<int, 2> counts; // m_LR
        std::vector<part> merged_parts;
        bool merged = true;
        std::array<int, 2> sizes;      // of the sides
        std::vector<part> fresh_parts; // the sides of the row before, divided by this one's
        knowledge indicators;          // m, after this row
        int level, retries;            // z, c_AL
        int ceiling;                   // of the chip

        const std::vector<part>& parts() const { return merged ? merged_parts : fresh_parts; } // dP
    };

    static int size(const users& set) { return set.count(); }

    /// Baseline x86-64 counts bits by a library call, which takes a quarter of the time.
    bool decode_natively(const float* chips, users& negatives)
    {
#ifdef __x86_64__
        if (__builtin_cpu_supports("popcnt"))
            return [&]() __attribute__((target("popcnt"), flatten)) {
                return decode(chips, negatives);
            }();
#endif
        return decode(chips, negatives);
    }

    bool decode(const float* chips, users& negatives)
    {
        const int rows = d_code->chips, everyone = d_code->users();
        for (int row = 0; row < rows; ++row) {
            d_rows[row].level = d_rows[row].retries = 0;
            d_rows[row].ceiling = std::ceil(chips[row]);
        }
        row_state& top = d_rows[0];
        top.level = quantise(top.ceiling, -everyone, everyone, 2);
        if (std::abs(top.level) == everyone) {
            negatives = top.level < 0 ? d_everyone : users();
            return true;
        }
        top.counts = {(everyone - top.level) / 2, 0};
        top.merged_parts.assign(1, {top.counts[0], top.sides, top.sizes});
        for (int tries = 0, start = 1, last_nudged = 0; tries < d_max_tries; ++tries) {
            if (tries % 16 == 15)
                check_interruption();
            pass(chips, start, tries ? last_nudged : rows);
            negatives = complete_indicators();
            int wrong = 0;
            while (wrong < rows && d_rows[wrong].level == chip_of(d_rows[wrong], negatives))
                ++wrong;
            if (wrong == rows)
                return true;
            start = std::min(wrong + 1, rows - 1);
            ++d_rows[start].retries;
            last_nudged = std::max(last_nudged, start);
        }
        return false;
    }

    /// Past the nudged rows, one that hands on just what it did in the last pass ends this one: the
    /// rest would come out as they are. Without inference, a row hands on only its level.
    void pass(const float* chips, int start, int last_nudged)
    {
        const bool inferred = can_infer(d_rows.back().indicators);
        for (int index = start; index < d_code->chips; ++index) {
            const row_state& row = d_rows[index];
            const int level = row.level;
            const bool merged = row.merged;
            decide_row(index, chips[index]);
            if (index >= last_nudged && row.level == level &&
                !(merged || row.merged || inferred || can_infer(row.indicators)))
                return;
        }
    }

    static int chip_of(const row_state& row, const users& negatives)
    {
        const auto& [plus, minus] = row.sides;
        return row.sizes[0] - row.sizes[1] - 2 * (size(plus & negatives) - size(minus & negatives));
    }

    void decide_row(int index, float chip)
    {
        row_state& row = d_rows[index];
        row.indicators = d_rows[index - 1].indicators;
        row.merged = merge_parts(index);
        for (int side = 0; side < 2; ++side)
            row.fresh_parts[side].negatives = d_rows[index - 1].counts[side];
        int least = 0, greatest = 0; // minT, maxT
        for (const part& some : row.parts()) {
            const auto [plus, minus] = some.sizes;
            least += 2 * std::abs(some.negatives - plus) - plus - minus;
            greatest += plus + minus - 2 * std::abs(some.negatives - minus);
        }
        const int nudge = 2 * row.retries * ((chip > row.level) - (chip < row.level));
        row.level = quantise(row.ceiling + nudge, least, greatest, 4);
        const int negatives = d_rows[0].counts[0];
        row.counts[0] = (2 * negatives - row.level - row.sizes[1] + row.sizes[0]) / 4;
        row.counts[1] = negatives - row.counts[0];
        for (int side = 0; side < 2; ++side) { // uM
            if (row.counts[side] == 0 || row.counts[side] == row.sizes[side])
                row.indicators.set(row.sides[side], row.counts[side] > 0);
            else if (can_infer(row.indicators))
                row.indicators.fill_missing(row.counts[side], row.sides[side]);
        }
    }

    static part divided(int negatives, const users& those, const row_state& row)
    {
        const two_sides sides = {those & row.sides[0], those & row.sides[1]};
        return {negatives, sides, {size(sides[0]), size(sides[1])}};
    }

    /// On a full code nothing is known at almost every step, and then nothing follows.
    bool can_infer(const knowledge& indicators) const
    {
        return d_lone_users || indicators.known.any();
    }

    /// meP, up to its line 51. False if a count is not known, or the counts disagree.
    bool merge_parts(int index)
    {
        row_state& row = d_rows[index];
        row.merged_parts.clear();
        int total = 0;
        for (const part& previous : d_rows[index - 1].parts()) {
            for (int side = 0; side < 2; ++side) {
                const users& those = previous.sides[side];
                if (those.none())
                    continue;
                const std::optional<int> negatives = count_negatives(those, side, index);
                if (!negatives || *negatives < 0 || *negatives > size(those))
                    return false;
                row.merged_parts.push_back(divided(*negatives, those, row));
                total += *negatives;
            }
        }
        return total == d_rows[0].counts[0];
    }

    std::optional<int> count_negatives(const users& those, int side, int index)
    {
        if (those == d_rows[index - 1].sides[side])
            return d_rows[index - 1].counts[side];
        knowledge& indicators = d_rows[index].indicators;
        if (!can_infer(indicators))
            return std::nullopt;
        const users others = d_everyone & ~those;
        for (int earlier = index - 1; earlier >= 0; --earlier) {
            if ((those & ~indicators.known).none())
                return size(those & indicators.negatives);
            if ((others & ~indicators.known).none())
                return d_rows[0].counts[0] - size(others & indicators.negatives);
            indicators.fill_missing(d_rows[earlier].counts[side], d_rows[earlier].sides[side]);
        }
        return std::nullopt;
    }

    /// f_c
    users complete_indicators()
    {
        int16_t* const point = d_inverse.points();
        for (size_t row = 0; row < d_rows.size(); ++row)
            point[row * nda::stride] = d_rows[row].counts[0] - d_rows[row].counts[1];
        d_inverse.invert(1);
        users negatives;
        const int16_t* const indicators = d_inverse.indicators();
        for (int first = 0; first < d_code->users(); first += 64) {
            uint64_t word = 0; // setting single bits takes a branch, which is mispredicted
            for (int user = std::min(first + 64, d_code->users()) - 1; user >= first; --user)
                word = 2 * word + (indicators[d_code->positions[user] * nda::stride] > 0);
            negatives |= users(word) << first;
        }
        return negatives;
    }

    const std::shared_ptr<const halving> d_code;
    const int d_max_tries;
    nda d_inverse;
    users d_everyone;
    bool d_lone_users = false; // some side of some row has just one
    std::vector<row_state> d_rows;
};

} // namespace

std::unique_ptr<hard_search> make_fda(std::shared_ptr<const halving> code, int passes)
{
    if (code->users() <= 64)
        return std::make_unique<fda<64>>(code, passes);
    if (code->users() <= 256)
        return std::make_unique<fda<256>>(code, passes);
    return std::make_unique<fda<full_positions(max_chips)>>(code, passes);
}

} // namespace gr::ud_cdma
