// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "model/observation.h"

#include <gnuradio/ud_cdma/families.h>

#include <functional>

// The seams of detection. A plan names searches; a family offers its own, and plans that use them.

namespace gr::ud_cdma {

enum class finding {
    nothing, // the bits are filled, but any later step's are better
    guess,
    tied,   // no word is nearer, but another is as near
    proved, // every other word is further, but for the bits of users that are not heard
};

class search
{
public:
    virtual ~search() = default;

    /// A search that is its plan's only one may write its results later, but no later than this.
    /// If they are not `wanted`, it drops them.
    virtual void flush([[maybe_unused]] bool wanted) {}
};

class hard_search : public search
{
public:
    /// Writes the nearest word that it finds. `best` is that of the earlier steps, or null.
    virtual finding nearest(const observation& symbol, const uint8_t* best, uint8_t* bits) = 0;

    /// A search that writes its results later lists here the `bits` that then turned out tied.
    std::vector<const uint8_t*> late_ties;

    /// A search that widens its beam says here how far it went for the last symbol.
    size_t paths_searched = 0;
};

class soft_search : public search
{
public:
    /// `best` is the word that the plan's steps found, or null if it has none.
    virtual void llrs(const observation& symbol, const uint8_t* best, float* llrs) = 0;

    /// The same for `count` usable symbols of the unit channel without priors, whose chips follow
    /// those of `first`. `noise_vars` is null if they share its. False if it has no quicker way.
    virtual bool llrs_of_all(const observation& /* first */, size_t /* count */,
                             const float* /* noise_vars */, float* /* llrs */)
    {
        return false;
    }
};

/// Lists words near a symbol, which another search may have missed.
class rival_search
{
public:
    virtual ~rival_search() = default;

    using taker = std::function<void(const uint8_t* word, float distance)>;

    /// Each word that it finds within this squared distance.
    virtual void list(const observation& symbol, float radius, const taker& take) = 0;
};

/// Settles most symbols of the unit channel, many at a time.
class batch_search
{
public:
    virtual ~batch_search() = default;

    /// Writes the bits of each symbol. Lists those whose word it does not prove the nearest, the
    /// unusable ones among them, in `rejects`, and returns how many those are.
    virtual size_t run(const float* chips, size_t symbols, uint8_t* bits, uint32_t* rejects) = 0;
};

/// The fast paths of one recognised code.
class family
{
public:
    virtual ~family() = default;

    virtual const membership& members() const = 0;

    /// Changes the plan that any matrix would get, where it knows better. Returns false for a
    /// detector that is another family's alone.
    virtual bool improve(const search_request& request, search_plan& plan) const = 0;

    /// Whether `improve` may be asked about priors. It is never asked about a dense channel.
    virtual bool takes_priors() const { return false; }

    virtual std::unique_ptr<batch_search> make_rounding(const search_plan& plan) const = 0;
    virtual std::unique_ptr<rival_search> make_rivals(int64_t points) const = 0;
    virtual std::unique_ptr<hard_search> make_hard(const observation& example,
                                                   const search_step& step) const = 0;
    virtual std::unique_ptr<soft_search> make_soft(const observation& example,
                                                   const search_step& step) const = 0;
};

} // namespace gr::ud_cdma
