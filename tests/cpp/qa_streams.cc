// SPDX-License-Identifier: GPL-3.0-or-later
// The stream decoder, with its sliding window, and rate matching.

#include "on_each_target.h"

#include <gnuradio/ud_cdma/modulator.h>
#include <gnuradio/ud_cdma/stream_decoder.h>

#include <algorithm>

namespace gr::ud_cdma {
namespace {

std::vector<uint8_t> signs_of(const std::vector<float>& values)
{
    std::vector<uint8_t> bits;
    for (float value : values)
        bits.push_back(value > 0);
    return bits;
}

class streams : public on_each_target
{
protected:
    static constexpr size_t frames = 7;
    static constexpr float noise_var = 0.16f;

    /// Draws `info`, and the noisy `chips` that carry it.
    void send(const frame_layout& layout)
    {
        const size_t users = spreading.users(), length = layout.symbols();
        symbols = frames * length + layout.tail();
        info = signs_of(normals(frames * users * coding->info_bits()));
        std::vector<uint8_t> bits(symbols * users, modulator::silent);
        std::vector<uint8_t> words(users * coding->coded_bits() + 1); // the last one fills
        for (size_t frame = 0; frame < frames; ++frame) {
            coding->encode(&info[frame * info.size() / frames], users, words.data());
            for (size_t i = 0; i < length * users; ++i)
                bits[(frame * length + layout.delay(i % users)) * users + i] =
                    words[layout.places()[i]];
        }
        chips.resize(symbols * spreading.chips());
        modulator(spreading).spread(bits.data(), symbols, chips.data());
        const std::vector<float> noise = normals(chips.size(), std::sqrt(noise_var));
        std::transform(chips.begin(), chips.end(), noise.begin(), chips.begin(), std::plus());
    }

    /// All frames as one, when the chips come `piece` symbols at a time.
    decoded_frame receive(stream_decoder& decoder, size_t piece) const
    {
        decoded_frame all;
        for (size_t first = 0; first < symbols; first += piece) {
            decoder.push({&chips[first * spreading.chips()], std::min(piece, symbols - first)},
                         noise_var);
            if (first + piece >= symbols)
                decoder.finish();
            while (const auto frame = decoder.next()) {
                all.llrs.insert(all.llrs.end(), frame->llrs.begin(), frame->llrs.end());
                all.doubt.insert(all.doubt.end(), frame->doubt.begin(), frame->doubt.end());
                all.invalid += frame->invalid;
            }
        }
        return all;
    }

    const code spreading = code::standard(8);
    const codec::sptr coding = codec::convolutional(61);
    size_t symbols = 0;
    std::vector<uint8_t> info;
    std::vector<float> chips;
};

TEST_P(streams, what_was_sent_comes_out_however_the_stream_is_cut)
{
    for (int stagger : {1, 3, 13}) {
        stream_decoder decoder(spreading, coding, {}, "", stagger);
        send(decoder.layout());
        chips[chips.size() / 2] = NAN;
        const decoded_frame whole = receive(decoder, symbols);
        EXPECT_EQ(signs_of(whole.llrs), info) << stagger;
        EXPECT_EQ(whole.invalid, 1u);
        EXPECT_EQ(receive(decoder, 37).llrs, whole.llrs) << stagger;
    }
}

TEST_P(streams, frames_of_noise_are_in_doubt_and_those_around_them_are_right)
{
    stream_decoder decoder(spreading, coding, {}, "ep", 3);
    send(decoder.layout());
    const size_t frame_chips = decoder.layout().symbols() * spreading.chips();
    const std::vector<float> noise = normals(2 * frame_chips, 3);
    std::copy(noise.begin(), noise.end(), &chips[2 * frame_chips]);

    const decoded_frame all = receive(decoder, 100);
    const std::vector<uint8_t> bits = signs_of(all.llrs);
    ASSERT_EQ(bits.size(), info.size());
    for (size_t i = 0; i < bits.size(); ++i) {
        const size_t frame = i * frames / bits.size();
        ASSERT_TRUE(bits[i] == info[i] || (frame >= 1 && frame <= 3)) << frame;
    }
    for (int user = 0; user < spreading.users(); ++user)
        EXPECT_GT(all.doubt[2 * spreading.users() + user], codec::max_doubt);
}

TEST_P(streams, rate_matching_equals_the_whole_code_on_the_sums_of_each_bits_copies)
{
    constexpr size_t columns = 576, words = 17, punctured = 24;
    const codec::sptr whole = codec::ldpc(columns, wimax_checks(columns), 20, 13);
    for (size_t length : {columns - punctured, 2 * columns + 1}) {
        std::vector<uint32_t> sent(length);
        for (size_t i = 0; i < length; ++i)
            sent[i] = punctured + i % (columns - punctured);
        const codec::sptr matched = codec::ldpc(columns, wimax_checks(columns), 20, 13, sent);
        info = signs_of(normals(words * whole->info_bits()));
        std::vector<uint8_t> all_bits(words * columns), sent_bits(words * length);
        whole->encode(info.data(), words, all_bits.data());
        matched->encode(info.data(), words, sent_bits.data());

        std::vector<float> input = normals(sent_bits.size(), 3), sums(all_bits.size());
        for (size_t i = 0; i < input.size(); ++i) {
            const size_t place = i / length * columns + sent[i % length];
            ASSERT_EQ(sent_bits[i], all_bits[place]);
            input[i] += sent_bits[i] ? 4.5f : -4.5f;
            sums[place] += input[i];
        }
        std::vector<float> extrinsic(input.size()), llrs(info.size()), doubt(words);
        std::vector<float> whole_extrinsic(sums.size()), whole_llrs(info.size());
        codec::memory kept, whole_kept;
        matched->decode(input.data(), words, {extrinsic.data(), llrs.data(), doubt.data()}, kept);
        whole->decode(sums.data(), words, {whole_extrinsic.data(), whole_llrs.data(), doubt.data()},
                      whole_kept);
        EXPECT_EQ(signs_of(llrs), info);
        EXPECT_EQ(llrs, whole_llrs);
        for (size_t i = 0; i < input.size(); ++i) {
            const size_t place = i / length * columns + sent[i % length];
            const float others = whole_extrinsic[place] + sums[place] - input[i];
            ASSERT_NEAR(extrinsic[i],
                        std::clamp(others, -codec::max_output_llr, codec::max_output_llr), 1e-3);
        }
    }
}

INSTANTIATE_TEST_SUITE_P(simd, streams, testing::ValuesIn(simd_targets()),
                         [](const auto& target) { return target.param; });

} // namespace
} // namespace gr::ud_cdma
