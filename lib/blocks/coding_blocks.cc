// SPDX-License-Identifier: GPL-3.0-or-later
#include "despreading.h"
#include "model/sorter.h"

#include <gnuradio/ud_cdma/coding_blocks.h>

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
          d_words(users * codec->coded_bits() + 1)
    {
    }

private:
    void process(size_t frames, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        const auto* info = static_cast<const uint8_t*>(in[0]);
        auto* sent = static_cast<uint8_t*>(out[0]);
        while (frames--) {
            for (size_t bit = 0; bit < d_codec->info_bits(); ++bit)
                for (size_t user = 0; user < d_users; ++user)
                    d_info[user * d_codec->info_bits() + bit] = *info++;
            d_codec->encode(d_info.data(), d_users, d_words.data());
            for (uint32_t place : d_layout.places())
                *sent++ = d_words[place];
        }
    }

    const size_t d_users;
    const codec::sptr d_codec;
    const frame_layout d_layout;
    std::vector<uint8_t> d_info, d_words;
};

class iterative_impl : public iterative_despreader, public despreading
{
public:
    iterative_impl(const code& code, const codec::sptr& codec,
                   std::unique_ptr<frame_decoder> decoder, bool is_exact,
                   const despreading_inputs& inputs, double noise_var)
        : gr::block("iterative_despreader", inputs.signature(), ports({1})),
          despreading(inputs, noise_var, decoder->layout().symbols(),
                      code.users() * codec->info_bits()),
          d_code(code), d_codec(codec), d_info_bits(codec->info_bits()),
          d_decoder(std::move(decoder)), d_is_exact(is_exact)
    {
    }

    void set_rounds(int rounds) override { d_rounds = checked(ranges::rounds, rounds); }
    uint64_t frames() const override { return d_frames * d_code.users(); }
    uint64_t unchecked() const override { return d_unchecked; }
    double mean_rounds() const override
    {
        return double(d_rounds_used) / std::max<uint64_t>(d_frames, 1);
    }

private:
    symbol_counts detect(const received& input, double noise_var, void* out) override
    {
        const size_t symbols = d_decoder->layout().symbols(), users = d_code.users();
        auto* bits = static_cast<uint8_t*>(out);
        symbol_counts found;
        for (size_t first = 0; first < input.symbols; first += symbols) {
            found.invalid +=
                decode(part_of(input, d_code, d_ports.bits, first, symbols), noise_var);
            const decoded words = d_decoder->words();
            for (size_t user = 0; user < users; ++user) {
                if (words.doubt[user] < codec::max_doubt)
                    continue;
                ++d_unchecked;
                add_item_tag(0, nitems_written(0) + (bits - static_cast<uint8_t*>(out)) + user,
                             d_key, pmt::from_long(user));
            }
            for (size_t bit = 0; bit < d_info_bits; ++bit)
                for (size_t user = 0; user < users; ++user)
                    *bits++ = words.llrs[user * d_info_bits + bit] > 0;
            ++d_frames;
        }
        return found;
    }

    /// Whether "exact" can run shows only with the gains.
    size_t decode(const received& frame, double noise_var)
    {
        try {
            return iterate(frame, noise_var);
        } catch (const std::invalid_argument&) {
            if (!std::exchange(d_is_exact, false))
                throw;
        }
        d_decoder = std::make_unique<frame_decoder>(d_code, d_codec, d_ports.points, "fast");
        d_logger->warn("these gains leave too many words for detector='exact' to sum, so it goes "
                       "on with detector='fast'");
        return iterate(frame, noise_var);
    }

    size_t iterate(const received& frame, double noise_var)
    {
        size_t invalid = 0;
        d_decoder->restart();
        for (int left = d_rounds; left > 0 && !d_decoder->settled(); --left, ++d_rounds_used)
            invalid = d_decoder->round(frame, noise_var);
        return invalid;
    }

    const code d_code;
    const codec::sptr d_codec;
    const size_t d_info_bits;
    std::unique_ptr<frame_decoder> d_decoder;
    bool d_is_exact;
    const pmt::pmt_t d_key = pmt::intern("unchecked");
    std::atomic<int> d_rounds = 1;
    std::atomic<uint64_t> d_frames = 0, d_unchecked = 0, d_rounds_used = 0;
};

} // namespace

multiuser_encoder::sptr multiuser_encoder::make(const code& code, codec::sptr codec,
                                                const std::string& name)
{
    if (!codec)
        refuse("codec", "null", "must be a codec, such as codec::convolutional(1024)");
    const frame_layout layout(code.users(), codec->coded_bits(),
                              code.points(modulation::named(name)));
    return gnuradio::make_block_sptr<encoder_impl>(code.users(), codec, layout);
}

iterative_despreader::sptr iterative_despreader::make(const code& code, codec::sptr codec,
                                                      double noise_var, int rounds,
                                                      const std::string& detector,
                                                      const std::vector<gr_complex>& gains,
                                                      bool gains_port, const std::string& chip_type,
                                                      const despreader_options& options)
{
    if (options.priors_port)
        refuse("priors_port", "True", "the priors come from the loop's own decoders");
    const despreading_inputs inputs(code, chip_type, gains_port, options);
    auto decoder = std::make_unique<frame_decoder>(code, codec, inputs.points, detector);
    auto block = gnuradio::make_block_sptr<iterative_impl>(code, codec, std::move(decoder),
                                                           detector == "exact", inputs, noise_var);
    block->set_gains(gains);
    block->set_rounds(rounds);
    return block;
}

} // namespace gr::ud_cdma
