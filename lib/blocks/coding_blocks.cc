// SPDX-License-Identifier: GPL-3.0-or-later
#include "despreading.h"

#include <gnuradio/ud_cdma/coding_blocks.h>
#include <gnuradio/ud_cdma/loop_tuning.h>
#include <gnuradio/ud_cdma/modulator.h>
#include <gnuradio/ud_cdma/stream_decoder.h>
#include <gnuradio/ud_cdma/stream_ends.h>

#include <climits>
#include <deque>
#include <numeric>
#include <utility>

namespace gr::ud_cdma {
namespace {

class encoder_impl : public multiuser_encoder, public symbol_block
{
public:
    encoder_impl(size_t users, const codec::sptr& codec, const frame_layout& layout)
        : gr::block("multiuser_encoder", ports({1}), ports({1})),
          symbol_block({int(users * codec->info_bits())}, {int(layout.places().size())}),
          d_users(users), d_codec(codec), d_layout(layout), d_info(users * codec->info_bits()),
          d_words(users * codec->coded_bits() + 1), d_sent(2 * layout.places().size())
    {
        const size_t width = layout.places().size() / layout.symbols();
        for (size_t bit = 0; bit < width; ++bit)
            d_lags.push_back(layout.delay(bit * users / width) * width);
        if (layout.stagger() > 1)
            ask_for_long_buffer();
    }

    void forecast(int room, gr_vector_int& needed) override
    {
        symbol_block::forecast(room, needed);
        d_is_at_end =
            d_has_started && items_left(detail(), 0).value_or(INT_MAX) < int(d_info.size());
        if (d_is_at_end)
            needed[0] = 0;
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        if (!d_is_at_end)
            return symbol_block::general_work(room, available, in, out);
        d_has_started = false;
        std::fill_n(next_frame(), d_sent.size() / 2, modulator::silent);
        return send(d_layout.tail(), static_cast<uint8_t*>(out[0]));
    }

private:
    /// A BER Sink on the same source waits for the frames that the despreader holds. GNU Radio
    /// makes a buffer twice as long as its reader's decimation, so the block overstates that.
    void ask_for_long_buffer()
    {
        const size_t held = std::min(loop_tuning::most_held_frames,
                                     loop_tuning::most_held_bytes / sizeof(float) / d_info.size());
        set_relative_rate(d_sent.size(), d_info.size() * (held + 2 * loop_tuning::window_frames));
    }

    void process(size_t frames, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        const auto* info = static_cast<const uint8_t*>(in[0]);
        auto* sent = static_cast<uint8_t*>(out[0]);
        while (frames--) {
            for (size_t bit = 0; bit < d_codec->info_bits(); ++bit)
                for (size_t user = 0; user < d_users; ++user)
                    d_info[user * d_codec->info_bits() + bit] = *info++;
            d_codec->encode(d_info.data(), d_users, d_words.data());
            if (!std::exchange(d_has_started, true))
                std::fill(d_sent.begin(), d_sent.end(), modulator::silent);
            uint8_t* next = next_frame();
            for (uint32_t place : d_layout.places())
                *next++ = d_words[place];
            sent += send(d_layout.symbols(), sent);
        }
    }

    /// Makes room for it behind the last one.
    uint8_t* next_frame()
    {
        return std::copy(d_sent.data() + d_sent.size() / 2, d_sent.data() + d_sent.size(),
                         d_sent.data());
    }

    /// Delays each user's bits, and returns how many it wrote.
    size_t send(size_t symbols, uint8_t* out) const
    {
        const uint8_t* now = &d_sent[d_sent.size() / 2];
        for (size_t symbol = 0; symbol < symbols; ++symbol)
            for (size_t lag : d_lags)
                *out++ = *(now++ - lag);
        return symbols * d_lags.size();
    }

    const size_t d_users;
    const codec::sptr d_codec;
    const frame_layout d_layout;
    std::vector<uint8_t> d_info, d_words;
    std::vector<uint8_t> d_sent; // the last two frames, as they would go out with no stagger
    std::vector<size_t> d_lags;  // for each bit of a symbol, in bits
    bool d_has_started = false, d_is_at_end = false;
};

/// Each call either takes a frame's chips or puts out a frame, since a staggered one comes late.
class iterative_impl : public iterative_despreader, public despreading
{
public:
    iterative_impl(const code& code, const codec::sptr& codec,
                   std::unique_ptr<stream_decoder> decoder, bool is_exact,
                   const despreading_inputs& inputs, double noise_var)
        : gr::block("iterative_despreader", inputs.signature(), ports({1})),
          despreading(inputs, noise_var, decoder->layout().symbols(),
                      code.users() * codec->info_bits()),
          d_users(code.users()), d_info_bits(codec->info_bits()), d_decoder(std::move(decoder)),
          d_is_exact(is_exact)
    {
    }

    void set_rounds(int rounds) override { d_rounds = checked(ranges::rounds, rounds); }
    uint64_t frames() const override { return d_frames * d_users; }
    uint64_t unchecked() const override { return d_unchecked; }
    double mean_rounds() const override
    {
        return double(d_rounds_used) / std::max<uint64_t>(d_frames, 1);
    }

    void forecast(int, gr_vector_int& needed) override
    {
        d_next_symbols = d_decoder->layout().symbols();
        for (size_t port = 0; !d_is_cut.empty() && port < needed.size(); ++port)
            if (const std::optional<int> left = items_left(detail(), port))
                d_next_symbols = std::min<size_t>(d_next_symbols, *left / d_ports.items[port]);
        for (size_t port = 0; port < needed.size(); ++port)
            needed[port] = d_may_have_frame ? 0 : d_next_symbols * d_ports.items[port];
    }

    int general_work(int, gr_vector_int& available, gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        if (d_may_have_frame) {
            std::optional<decoded_frame> frame;
            if (has_lost_its_reader(detail()) || !guarded([&] { frame = decode(); }))
                return WORK_DONE;
            d_may_have_frame = frame.has_value();
            return frame ? write(*frame, static_cast<uint8_t*>(out[0])) : 0;
        }
        d_may_have_frame = true;
        if (d_next_symbols == d_decoder->layout().symbols())
            return despreading::general_work(d_users * d_info_bits, available, in, out);
        if (!guarded([&] { detect_symbols(d_next_symbols, in, nullptr); }))
            return WORK_DONE;
        d_is_cut.back() |=
            d_next_symbols < d_decoder->layout().tail() || d_chip_tags.stray_symbols();
        d_decoder->finish();
        return 0;
    }

private:
    symbol_counts detect(const received& input, double noise_var, void*) override
    {
        d_decoder->push(input, noise_var);
        if (input.symbols < d_decoder->layout().symbols() || d_is_cut.empty())
            return {};
        d_is_cut.back() |= d_chip_tags.jumped();
        if (d_is_cut.back())
            tag_absent(next_output(), 0);
        return {};
    }

    /// A stream that is joined late lacks the rising load that the decoder assumes.
    void deliver(size_t, int frames) override
    {
        if (frames)
            d_is_cut.push_back(d_is_cut.empty() && d_chip_tags.jumped() &&
                               d_decoder->layout().stagger() > 1);
    }

    uint64_t next_output() override
    {
        return nitems_written(0) + d_is_cut.size() * d_users * d_info_bits;
    }

    /// Says that so many users are absent: all or none.
    void tag_absent(uint64_t offset, size_t count)
    {
        std::vector<int32_t> users(count);
        std::iota(users.begin(), users.end(), 0);
        add_item_tag(0, offset, pmt::intern("absent"), pmt::init_s32vector(count, users));
    }

    /// Whether "exact" can run shows only with the gains.
    std::optional<decoded_frame> decode()
    {
        try {
            return d_decoder->next(d_rounds);
        } catch (const std::invalid_argument&) {
            if (!std::exchange(d_is_exact, false))
                throw;
        }
        d_decoder->set_detector("fast");
        d_logger->warn("these gains leave too many words for detector='exact' to sum, so it goes "
                       "on with detector='fast'");
        return d_decoder->next(d_rounds);
    }

    int write(const decoded_frame& frame, uint8_t* bits)
    {
        size_t lost = 0;
        for (size_t user = 0; user < d_users; ++user) {
            lost += frame.doubt[user] >= frame_decoder::lost_doubt;
            if (frame.doubt[user] < codec::max_doubt)
                continue;
            ++d_unchecked;
            add_item_tag(0, nitems_written(0) + user, d_key, pmt::from_long(user));
        }
        const size_t stagger = d_decoder->layout().stagger();
        if (stagger > 1 && !d_frames && lost >= loop_tuning::stalled_share * d_users)
            d_logger->warn("{} of {} words of the first frame are lost. Is stagger={} also the "
                           "encoder's?",
                           lost, d_users, stagger);
        for (size_t bit = 0; bit < d_info_bits; ++bit)
            for (size_t user = 0; user < d_users; ++user)
                *bits++ = frame.llrs[user * d_info_bits + bit] > 0;
        ++d_frames;
        if (d_is_cut.front())
            tag_absent(nitems_written(0), d_users);
        d_is_cut.pop_front();
        d_rounds_used += frame.rounds;
        d_invalid += frame.invalid;
        return frame.llrs.size();
    }

    const size_t d_users, d_info_bits;
    const std::unique_ptr<stream_decoder> d_decoder;
    /// For each frame that has yet to go out: whether a gap has cut its late words.
    std::deque<bool> d_is_cut;
    size_t d_next_symbols = 0; // a frame's, or those that end the stream
    bool d_may_have_frame = false;
    bool d_is_exact;
    const pmt::pmt_t d_key = pmt::intern("unchecked");
    std::atomic<int> d_rounds = 1;
    std::atomic<uint64_t> d_frames = 0, d_unchecked = 0, d_rounds_used = 0;
};

} // namespace

multiuser_encoder::sptr multiuser_encoder::make(const code& code, codec::sptr codec,
                                                const std::string& name, int stagger)
{
    if (!codec)
        refuse("codec", "null", "must be a codec, such as codec::convolutional(1024)");
    const frame_layout layout(code.users(), codec->coded_bits(),
                              code.points(modulation::named(name)), stagger);
    return gnuradio::make_block_sptr<encoder_impl>(code.users(), codec, layout);
}

iterative_despreader::sptr
iterative_despreader::make(const code& code, codec::sptr codec, double noise_var, int rounds,
                           const std::string& detector, const std::vector<gr_complex>& gains,
                           bool gains_port, const std::string& chip_type,
                           const despreader_options& options, int stagger)
{
    if (options.priors_port)
        refuse("priors_port", "True", "the priors come from the loop's own decoders");
    const despreading_inputs inputs(code, chip_type, gains_port, options);
    auto decoder = std::make_unique<stream_decoder>(code, codec, inputs.points, detector, stagger);
    auto block = gnuradio::make_block_sptr<iterative_impl>(code, codec, std::move(decoder),
                                                           detector == "exact", inputs, noise_var);
    block->set_gains(gains);
    block->set_rounds(rounds);
    return block;
}

} // namespace gr::ud_cdma
