// SPDX-License-Identifier: GPL-3.0-or-later
#include "model/checks.h"

#include <gnuradio/ud_cdma/simd.h>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/simd.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::ud_cdma::HWY_NAMESPACE {
int64_t running_target() { return HWY_TARGET; }
} // namespace gr::ud_cdma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ud_cdma {
namespace {

const std::vector<int64_t>& available()
{
    static const std::vector<int64_t> targets = hwy::SupportedAndGeneratedTargets();
    return targets;
}

} // namespace

HWY_EXPORT(running_target);

std::string simd_target() { return hwy::TargetName(HWY_DYNAMIC_DISPATCH(running_target)()); }

std::vector<std::string> simd_targets()
{
    std::vector<std::string> names;
    for (int64_t target : available())
        names.push_back(hwy::TargetName(target));
    return names;
}

void set_simd_target(const std::string& target)
{
    std::string names;
    for (int64_t candidate : available()) {
        if (target == hwy::TargetName(candidate))
            return hwy::SetSupportedTargetsForTest(candidate);
        names += std::string(names.empty() ? "" : ", ") + hwy::TargetName(candidate);
    }
    refuse("target", target, "must be one of " + names);
}

} // namespace gr::ud_cdma
#endif
