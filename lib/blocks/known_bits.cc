// SPDX-License-Identifier: GPL-3.0-or-later
#include "symbol_block.h"

#include <gnuradio/ud_cdma/known_bits.h>

#include <numeric>

namespace gr::ud_cdma {
namespace {

class known_bits_impl : public known_bits, public symbol_block
{
public:
    known_bits_impl(const std::vector<int>& users, int user_bits)
        : gr::block("known_bits", io_signature::make(0, 0, 0), ports({1})),
          symbol_block({}, {int(users.size()) * user_bits}), d_users(users), d_user_bits(user_bits)
    {
    }

private:
    void process(size_t symbols, gr_vector_const_void_star&, gr_vector_void_star& out) override
    {
        auto* bits = static_cast<uint8_t*>(out[0]);
        const uint64_t first = nitems_written(0) / (d_users.size() * d_user_bits);
        for (uint64_t symbol = first; symbol < first + symbols; ++symbol)
            for (int user : d_users)
                for (int bit = 0; bit < d_user_bits; ++bit)
                    *bits++ = known_word(symbol, user) >> (63 - bit) & 1;
    }

    const std::vector<int> d_users;
    const int d_user_bits;
};

} // namespace

known_bits::sptr known_bits::make(const code& code, const std::vector<int>& user_ids,
                                  const std::string& name, bool coded)
{
    std::vector<int> users(code.users());
    std::iota(users.begin(), users.end(), 0);
    if (!user_ids.empty())
        code.subset(users = user_ids); // which checks them
    const int bits = code.points(modulation::named(name)).bits();
    return gnuradio::make_block_sptr<known_bits_impl>(users, coded ? 1 : bits);
}

} // namespace gr::ud_cdma
