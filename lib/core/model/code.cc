#include "families/catalogue.h"
#include "families/halving/halving.h"
#include "model/checks.h"

#include <gnuradio/ud_cdma/code.h>

#include <set>

namespace gr::ud_cdma {

code::code() : code(standard(4)) {}

code::code(const std::vector<std::vector<int>>& matrix)
    : d_chips(in_range<size_t>("chips", matrix.size(), 1, max_chips)),
      d_users(in_range<size_t>("users", matrix[0].size(), 1, max_users)), d_bit_energy(0)
{
    columns by_user(d_users);
    for (const std::vector<int>& row : matrix) {
        if (row.size() != by_user.size())
            refuse("matrix row length", row.size(), "must be " + std::to_string(d_users));
        for (int user = 0; user < d_users; ++user) {
            d_matrix.push_back(in_range("matrix entry", row[user], -1, 1));
            by_user[user].push_back(row[user]);
            d_bit_energy += row[user] != 0;
        }
    }
    d_bit_energy /= d_users;
    for (int user = 0; user < d_users; ++user)
        if (by_user[user] == column(d_chips))
            refuse("matrix column", user, "is all zero; every user needs a non-zero chip");
    d_structure = recognise(by_user);
}

code code::standard(int chips, int users)
{
    if (chips < 4 || chips > max_chips || chips & (chips - 1))
        refuse("chips", chips, "a standard code has 4, 8, 16, 32, 64, 128 or 256 chips");
    return named("standard", chips, users ? in_range("users", users, 1, full_slots(chips)) : 0);
}

code code::named(const std::string& family, int chips, int users)
{
    const columns by_user = named_columns(family, chips, users);
    std::vector<std::vector<int>> matrix(chips);
    for (const column& user : by_user)
        for (int chip = 0; chip < chips; ++chip)
            matrix[chip].push_back(user[chip]);
    return code(matrix);
}

code code::subset(const std::vector<int>& user_ids) const
{
    std::vector<std::vector<int>> matrix(d_chips);
    std::set<int> seen;
    for (int user : user_ids) {
        if (!seen.insert(in_range("user_ids entry", user, 0, d_users - 1)).second)
            refuse("user_ids entry", user, "each user may be listed once");
        for (int chip = 0; chip < d_chips; ++chip)
            matrix[chip].push_back(at(chip, user));
    }
    return code(matrix);
}

double noise_variance(const code& code, double ebn0_db)
{
    return code.bit_energy() / (2 * std::pow(10, checked(ranges::ebn0_db, ebn0_db) / 10));
}

} // namespace gr::ud_cdma
