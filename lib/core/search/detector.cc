#include "families/halving/fda.h"
#include "model/checks.h"
#include "search/nearest.h"

#include <mutex>

namespace gr::ud_cdma {
namespace {

struct entry {
    const char* name;
    std::unique_ptr<algorithm> (*make)(const code&, int max_tries);
    bool needs_lattice; // a standard or grown code, and one gain common to all users
};

constexpr entry table[] = {
    {"nda", make_nda, true},
    {"fda", make_fda, true},
    {"fda-plus", make_fda_plus, false},
    {"ml", make_ml, false},
};

const entry& look_up(const std::string& name, const code& code)
{
    std::string names;
    for (const entry& candidate : table) {
        names += std::string(names.empty() ? "" : ", ") + candidate.name;
        if (name != candidate.name)
            continue;
        if (candidate.needs_lattice && !code.structure())
            refuse("detector", name,
                   "needs the columns of a standard or grown code: use fda-plus or ml");
        return candidate;
    }
    refuse("detector", name, "must be one of " + names);
}

} // namespace

struct detector::impl final : symbol_sorter::handler {
    impl(const code& code, const std::string& name, int max_tries)
        : users(code.users()), kind(look_up(name, code)),
          decide(kind.make(code, in_range("max_tries", max_tries, 0, 1 << 20))), sorter(code)
    {
    }

    doubts unit_gain(size_t first, size_t symbols, const float* chips, const double*) override
    {
        return decide->unit_gain(
            {chips, symbols, bits + first * users, unresolved ? unresolved + first : nullptr});
    }

    doubts faded(size_t index, const faded_symbol& symbol) override
    {
        if (kind.needs_lattice)
            refuse("detector", kind.name,
                   "the gains differ between users, but it quantises the chips, which needs one "
                   "common gain: use fda-plus or ml");
        const bool resolved = decide->faded(symbol, noise_var / symbol.power, bits + index * users);
        if (unresolved)
            unresolved[index] = !resolved;
        return {!resolved, 0};
    }

    const size_t users;
    const entry& kind;
    std::unique_ptr<algorithm> decide;
    symbol_sorter sorter;
    std::mutex turn;
    uint8_t* bits = nullptr;
    uint8_t* unresolved = nullptr;
    double noise_var = 0;
};

detector::detector(const code& code, const std::string& name, int max_tries)
    : d_impl(std::make_unique<impl>(code, name, max_tries))
{
}

detector::~detector() = default;

doubts detector::detect(const received& input, uint8_t* bits, double noise_var, uint8_t* unresolved)
{
    const std::lock_guard lock(d_impl->turn);
    d_impl->noise_var = non_negative("noise_var", noise_var);
    d_impl->bits = bits;
    d_impl->unresolved = unresolved;
    if (unresolved)
        std::fill_n(unresolved, input.symbols, 0);
    return d_impl->sorter.sort(input, *d_impl);
}

} // namespace gr::ud_cdma
