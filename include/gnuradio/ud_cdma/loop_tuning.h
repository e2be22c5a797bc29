// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>

/// The constants of iterative decoding. The Python reference reads them from here.
namespace gr::ud_cdma::loop_tuning {

/// Expectation propagation takes this share of each new mean and variance. Tuned, not derived.
constexpr double damping = 0.8;
/// A posterior variance p stays under this much of the filter's, so the variance that the filter
/// is given is positive and at most 10 p.
constexpr double max_shrink = 0.9;
/// Bounds on a variance, and on the noise over Eb, that keep the filter finite in single precision.
constexpr double least_variance = 1e-9, most_variance = 1e30;
/// A mean may grow tenfold in a round, and nonsense must not overflow.
constexpr double max_mean = 100;
/// The filter's output is divided by at least this, where double precision still has four digits.
constexpr double least_bias = 1e-12;

/// LLRs are taken to overstate by 2 at most on their spread alone, as for a noise_var 3 dB too low.
constexpr float least_llr_scale = 0.5f;
/// The guess from their spread is lowered by so many standard errors.
constexpr float llr_scale_errors = 3;
/// The margin for luck on the sum of a word's overruled LLRs: that of some 20 bits.
constexpr float overruled_margin = 25;
/// One codeword at the least distance for so many bits stands for an LDPC code's whole spectrum. In
/// the waterfall of the short codes of IEEE 802.16e, that is about 4 times their mistakes.
constexpr float bits_per_rival = 16;

/// Once the users are mostly cancelled, a round changes a word's doubt little. The loop then stops
/// at this doubt, which is a chance of about 1 in 3,000 for the frame's worst word.
constexpr float settled_doubt = 3e-3f;
/// They were not yet if the round began with a mean doubt over this.
constexpr float uncancelled_doubt = 0.2f;

/// The bits' mean variance is taken from one bit in so many, but from no fewer than give it to 1%.
constexpr size_t progress_divisor = 16, least_progress_bits = 4096;
/// It is kept this far from 0 and 1, where its logit would be infinite.
constexpr double logit_margin = 0.01;
/// A round's progress is the fall in the logit of the bits' mean variance. With less than this the
/// loop has stalled: the 20 default rounds would not even halve the odds.
constexpr double least_progress = 0.03;
/// From this round on it takes more, so that a search has some of the default rounds left. Most
/// words must be found by then too, as LLRs that only feed on themselves look like progress.
constexpr int late_round = 12;
constexpr double late_progress = 0.25;
/// From this round on no progress is enough, as a search needs up to 4 of the default 20.
constexpr int last_linear_round = 16;
/// The soft search ends the frame when it gains less than this, as no detector is stronger.
constexpr double soft_progress = 0.02;

/// The received power is taken from so many symbols, which gives it to 0.2 dB on 8 chips.
constexpr size_t power_symbols = 128;
/// A search that did not help is tried again once the SNR has risen by this factor, 0.5 dB.
constexpr double retry_gain = 1.12;
/// A search is tried on so many symbols, about a hundredth of a default frame.
constexpr size_t trial_symbols = 24;
/// A trial fails only once so many of them were wrong. If 1% of symbols are, 1 trial in 600 does.
constexpr size_t least_wrong_symbols = 3;

/// Hard decisions tell as much as soft ones with 1.5 times their BER. This leaves a margin of 2.
constexpr double hard_share = 1.0 / 3;
/// Every built-in codec corrects hard decisions with this BER.
constexpr double harmless_ber = 2e-3;
/// A symbol whose search fails keeps its linear LLRs, whose BER in a stall is up to this.
constexpr double failed_ber = 0.25;
/// A wrong word is nearer than the right one, so the noise may be this much over the residual.
constexpr double overfit = 1.5;
/// Noise leaves a residual so many deviations over its mean once in 2,000 symbols at most.
constexpr double fit_deviations = 6;
/// What single precision may leave of a symbol's energy.
constexpr double rounding = 1e-9;
/// That of a BER of 0.7%, about the most that the codecs of high rate correct. A hard decision has
/// this LLR until the decoders dispute fewer than that.
constexpr float hard_llr = 5;

/// The soft search is affordable for so many bits of any matrix.
constexpr size_t soft_bits = 20;
/// It is slow, so in a short frame its trial has only one symbol in so many, and a few more.
constexpr size_t soft_trial_divisor = 32, least_soft_trial = 4;
/// It must expect under this share of the linear detector's errors.
constexpr double soft_share = 0.8;
/// And under this share in the first quarter of its trial, which otherwise ends there.
constexpr double early_soft_share = 0.93;
constexpr size_t early_divisor = 4;

/// A staggered stream is decoded in a window of so many frames. The wave is up to 3 frames wide.
constexpr size_t window_frames = 4;
/// A frame's time is cut into a slice for each group, up to so many. Each costs a filter.
constexpr size_t most_slices = 16;
/// So many words are decoded together, one in each lane of the widest vector.
constexpr size_t batch_words = 16;
/// Their mean variance is taken from about so many bits of each.
constexpr size_t sampled_bits = 64;
/// They are decoded again once its logit has changed by the first, and a slice is detected again
/// once that of its words has by the second. Both are tuned for speed on plus-64x193.
constexpr double due_change = 0.06, due_slice_change = 0.14;
/// The wave has stalled when a round of all words takes less than this off the sum of the frames'
/// mean variances: it would need some 500 rounds for a frame.
constexpr double least_wave_progress = 0.001;
/// A frame with this share of lost words has stalled.
constexpr double stalled_share = 0.25;
/// Stalled frames wait for a wave from behind them, up to so many and so much memory.
constexpr size_t most_held_frames = 64, most_held_bytes = 1 << 28;

} // namespace gr::ud_cdma::loop_tuning
