// SPDX-License-Identifier: GPL-3.0-or-later
// The families: their names, sizes and constructions, and how a bare matrix finds its own.

#include "families/catalogue.h"
#include "families/constructions.h"
#include "families/doubling.h"
#include "families/halving/family.h"
#include "families/lattice_paths.h"
#include "model/checks.h"

#include <algorithm>
#include <set>

namespace gr::ud_cdma {
namespace {

struct entry {
    std::string name;
    int least_chips;
    bool any_length; // or only powers of two
    columns (*build)(int chips);
    void (*invert)(program&) = nullptr; // null where the NDA follows from the doubling

    std::vector<int> lengths() const
    {
        std::vector<int> result;
        for (int chips = least_chips; chips <= max_chips; chips += any_length ? 1 : chips)
            result.push_back(chips);
        return result;
    }
};

// A matrix belongs to the first family that has all its columns.
const entry catalogue[] = {
    {"standard", 4, false, standard},
    {"plus", 4, false, plus},
    {"antipodal", 1, true, antipodal, invert_antipodal},
    {"lindstrom", 1, true, lindstrom, invert_lindstrom},
    {"chang-weldon", 1, false, chang_weldon},
    {"ferguson", 1, false, ferguson},
    {"mashayekhi", 1, false, mashayekhi, invert_mashayekhi},
    {"singh", 2, false, singh, invert_singh},
    {"kulhandjian", 4, false, kulhandjian, invert_kulhandjian},
    {"walsh", 1, false, walsh},
};

/// Those on either side of `chips`, and the shortest that holds `users`.
std::string nearest_sizes(const entry& family, int chips, int users)
{
    const std::vector<int> lengths = family.lengths();
    const auto above = std::lower_bound(lengths.begin(), lengths.end() - 1, chips);
    const auto enough = std::partition_point(lengths.begin(), lengths.end() - 1, [&](int length) {
        return static_cast<int>(family.build(length).size()) < users;
    });
    std::string sizes;
    for (auto at = lengths.begin(); at < lengths.end(); ++at)
        if (at == above || (at + 1 == above && *above > chips) || (at == enough && at > above))
            sizes += (sizes.empty() ? "" : ", ") + std::to_string(*at) + "x" +
                     std::to_string(family.build(*at).size());
    return sizes;
}

/// The ternary code [[C, C, R], [C, -C, S]] that has these columns, whatever its R and S.
std::optional<layout> find_ternary_doubling(const columns& users)
{
    const levels parts = halve(users, false);
    std::optional<layout> found = parts.is_whole() ? locate(users, parts.full()) : std::nullopt;
    if (found)
        parts.invert(found->inverse);
    return found;
}

/// Signs that turn the users into columns of `full`. The user with the most chips must become one,
/// and that fixes the signs of those chips. Any other chip is made mostly positive.
std::vector<int> signs_to_locate(const columns& users, const columns& full)
{
    const size_t chips = users[0].size();
    const auto zeros = [](const column& own) { return std::count(own.begin(), own.end(), 0); };
    const column& widest = *std::min_element(users.begin(), users.end(),
                                             [&](auto& a, auto& b) { return zeros(a) < zeros(b); });
    std::vector<int> totals(chips), signs(chips);
    for (const column& user : users)
        std::transform(user.begin(), user.end(), totals.begin(), totals.begin(), std::plus<>());
    std::set<column> positions;
    std::transform(full.begin(), full.end(), std::inserter(positions, positions.end()),
                   sign_normalised);
    const auto has_position = [&](column user) {
        std::transform(user.begin(), user.end(), signs.begin(), user.begin(), std::multiplies<>());
        return positions.count(sign_normalised(user));
    };
    for (const column& position : full) {
        for (size_t chip = 0; chip < chips; ++chip)
            signs[chip] =
                (widest[chip] ? widest[chip] * position[chip] : totals[chip]) < 0 ? -1 : 1;
        if (std::all_of(users.begin(), users.end(), has_position))
            return signs;
    }
    return {};
}

} // namespace

std::vector<int> chip_signs(const code& scaled)
{
    const code& code = scaled.pattern();
    // With no more users than chips, the searches for any matrix are quick.
    if (code.structure() || code.is_codebook() || code.users() <= code.chips())
        return {};
    columns users(code.users());
    for (int user = 0; user < code.users(); ++user) {
        for (int chip = 0; chip < code.chips(); ++chip) {
            const std::complex<float> entry = code.entry(chip, user);
            if (entry != 0.0f && entry != 1.0f && entry != -1.0f)
                return {};
            users[user].push_back(entry.real());
        }
    }
    for (const entry& family : catalogue) {
        const std::vector<int> lengths = family.lengths();
        if (std::count(lengths.begin(), lengths.end(), code.chips()))
            if (auto signs = signs_to_locate(users, family.build(code.chips())); !signs.empty())
                return signs;
    }
    return {};
}

std::vector<family_info> families()
{
    std::vector<family_info> result;
    for (const entry& family : catalogue)
        result.push_back({family.name, family.lengths()});
    return result;
}

const membership* membership_of(const code& code)
{
    return code.structure() ? &code.structure()->members() : nullptr;
}

columns named_columns(const std::string& name, int chips, int users)
{
    std::string names;
    for (const entry& family : catalogue) {
        names += (names.empty() ? "" : ", ") + family.name;
        if (family.name != name)
            continue;
        const std::vector<int> lengths = family.lengths();
        columns full =
            std::count(lengths.begin(), lengths.end(), chips) ? family.build(chips) : columns();
        if (full.empty() || users < 0 || users > static_cast<int>(full.size()))
            refuse("code",
                   name + "-" + std::to_string(chips) + (users ? "x" + std::to_string(users) : ""),
                   "the family has no such size; its nearest are " +
                       nearest_sizes(family, chips, users) + ", each also with fewer users");
        full.resize(users ? users : full.size());
        return full;
    }
    refuse("family", name, "must be one of " + names);
}

std::shared_ptr<const family> recognise(const columns& users)
{
    const int chips = users[0].size();
    const entry* listed = nullptr;
    std::optional<layout> found;
    for (const entry& family : catalogue) {
        const std::vector<int> lengths = family.lengths();
        if (std::count(lengths.begin(), lengths.end(), chips) &&
            (found = locate(users, family.build(chips)))) {
            listed = &family;
            break;
        }
    }
    const bool antipodal = std::all_of(users.begin(), users.end(), [](const column& user) {
        return !std::count(user.begin(), user.end(), 0);
    });
    // A few columns at random would pass for joining ones, and gain nothing by it.
    const bool plausible = listed || static_cast<int>(users.size()) > chips;

    if (auto halves = antipodal ? find_halving(users) : std::nullopt;
        halves && (plausible || halves->papers)) {
        halves->family = listed ? listed->name : halves->seeded ? "grown" : "plus";
        return halving_family(std::make_shared<halving>(std::move(*halves)));
    }
    if (listed && listed->invert)
        listed->invert(found->inverse);
    else
        found = plausible ? find_ternary_doubling(users) : std::nullopt;
    if (!found)
        return nullptr;
    found->family = listed ? listed->name : "ferguson";
    return std::make_shared<lattice_paths>(std::make_shared<layout>(std::move(*found)));
}

} // namespace gr::ud_cdma
