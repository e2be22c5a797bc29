// SPDX-License-Identifier: GPL-3.0-or-later
// Streams of frames with any cuts and bad symbols, and LDPC codes with any bits left out or
// repeated.

#include "fuzzing.h"

#include <gnuradio/ud_cdma/stream_decoder.h>

namespace gr::ud_cdma {
namespace {

/// As in 5G NR: a quasi-cyclic matrix, read round from past its first block, which is punctured.
codec::sptr pick_rate_matched(dice& pick)
{
    const int lifting = 2 + pick.below(pick.below(4) ? 8 : 70);
    const int rows = 2 + pick.below(3), info_blocks = 2 + pick.below(3);
    std::vector<std::vector<int>> shifts(rows, std::vector<int>(info_blocks + rows, -1));
    for (int row = 0; row < rows; ++row) {
        for (int block = 0; block < info_blocks; ++block)
            shifts[row][block] = row < 2 || pick.below(3) ? pick.below(lifting) : -1;
        shifts[row][info_blocks + row] = shifts[row][info_blocks + std::max(row - 1, 0)] = 0;
    }
    const int columns = (info_blocks + rows) * lifting, punctured = pick.below(2) * lifting;
    std::vector<uint32_t> sent(columns - lifting + pick.below(2) * pick.below(2 * columns));
    for (size_t i = 0; i < sent.size(); ++i)
        sent[i] = punctured + i % (columns - punctured);
    return codec::ldpc(columns, quasi_cyclic_checks(shifts, lifting), 1 + pick.below(8), 4, sent);
}

struct decoded_words {
    decoded_words(const codec& coding, const std::vector<float>& input, int calls)
        : extrinsic(input.size(), NAN), doubt(input.size() / coding.coded_bits(), NAN),
          llrs(doubt.size() * coding.info_bits(), NAN)
    {
        codec::memory kept;
        while (calls-- > 0)
            coding.decode(input.data(), doubt.size(), {extrinsic.data(), llrs.data(), doubt.data()},
                          kept);
        require(all_finite(extrinsic) && all_finite(llrs) && all_finite(doubt),
                "a decoder's output is finite");
    }

    std::vector<float> extrinsic, doubt, llrs;
};

/// The LLRs of all frames, when `input` comes in pieces of up to `most` symbols.
std::vector<float> decode(stream_decoder& decoder, const received& input, size_t floats,
                          size_t gains, float noise_var, int rounds, size_t most)
{
    std::vector<float> llrs;
    const auto take_frames = [&] {
        while (const auto frame = decoder.next(rounds)) {
            require(all_finite(frame->llrs) && all_finite(frame->doubt), "a frame is finite");
            llrs.insert(llrs.end(), frame->llrs.begin(), frame->llrs.end());
        }
    };
    for (size_t first = 0; first < input.symbols; first += most) {
        received piece = input;
        piece.symbols = std::min(most, input.symbols - first);
        piece.chips += first * floats;
        piece.gains += input.gain_per_symbol * first * gains;
        decoder.push(piece, noise_var);
        take_frames();
    }
    decoder.finish();
    take_frames();
    return llrs;
}

} // namespace

void exercise_rate_matching(dice& pick)
{
    const codec::sptr coding = pick_rate_matched(pick);
    const size_t words = 1 + pick.below(35), length = coding->coded_bits();
    const int calls = 1 + pick.below(2);
    std::vector<float> input = pick.floats(words * length);
    const decoded_words before(*coding, input, calls);
    const size_t spoilt = pick.below(words);
    pick.spoil(&input[spoilt * length], length);
    const decoded_words after(*coding, input, calls);
    for (size_t i = 0; i < input.size(); ++i)
        require(i / length == spoilt || before.extrinsic[i] == after.extrinsic[i],
                "a bad word changes no other");
}

void exercise_a_stream(dice& pick)
{
    const code spreading = code::standard(4, 1 + pick.below(5));
    const modulation points = {1 + pick.below(2), pick.below(4) ? 1 : 2};
    codec::sptr coding =
        pick.below(3) ? codec::convolutional(12 + pick.below(20)) : pick_rate_matched(pick);
    if (!pick.below(4))
        coding = codec::with_crc(coding, 11);
    const bool may_search = spreading.users() * points.bits() <= 10;
    const char* name =
        std::array{"ep", "mmse-pic", "ep-plus", "fast"}[pick.below(2 + 2 * may_search)];
    stream_decoder decoder(spreading, coding, points, name, 1 + pick.below(spreading.users()), 1);
    const frame_layout& layout = decoder.layout();

    received input;
    const size_t frames = pick.below(layout.symbols() > 100 ? 2 : 7);
    input.symbols = frames * layout.symbols() + (pick.below(4) ? layout.tail() : pick.below(9));
    input.complex_chips = points.axes == 2 || pick.below(2);
    input.antennas = 1 + pick.below(2);
    input.gain_per_user = pick.below(2);
    input.gain_per_symbol = pick.below(2);
    input.gain_per_chip = pick.below(2);
    const size_t floats = 4 * input.antennas * (1 + input.complex_chips);
    const size_t gains = input.antennas * (input.gain_per_chip ? 4 : 1) *
                         (input.gain_per_user ? spreading.users() : 1);
    std::vector<float> chips = pick.floats(input.symbols * floats);
    if (input.symbols)
        pick.spoil(&chips[pick.below(input.symbols) * floats], floats);
    const std::vector<float> parts =
        pick.floats(2 * gains * (input.gain_per_symbol ? input.symbols : 1));
    input.chips = chips.data();
    input.gains = reinterpret_cast<const std::complex<float>*>(parts.data());
    const float noise_var = std::abs(pick.floats(1)[0]);
    const int rounds = 1 + pick.below(3);

    const auto whole = decode(decoder, input, floats, gains, noise_var, rounds, input.symbols);
    require(whole.size() >= frames * spreading.users() * coding->info_bits() ||
                input.symbols < frames * layout.symbols() + layout.tail(),
            "each whole frame comes out");
    require(whole == decode(decoder, input, floats, gains, noise_var, rounds, 1 + pick.below(50)),
            "neither the cuts nor an earlier stream change a frame");
}

} // namespace gr::ud_cdma
