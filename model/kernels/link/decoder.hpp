// Maximum-likelihood decoding of whole frames: short ones side by side, long ones in segments.
#pragma once

#include "link/lane_decoder.hpp"

namespace memrecode {

class Decoder {
public:
    // No LLR may exceed `llr_limit` in magnitude.
    Decoder(const Trellis& trellis, const InstructionSet& set, int llr_limit, size_t frame_bits);

    // How many frames it takes to keep every lane busy.
    size_t frames_at_once() const { return segmented() ? 1 : lanes_.lanes(); }

    void decode(const int8_t* llrs, size_t frames, uint8_t* bits);

private:
    bool segmented() const;
    void decode_in_segments(const int8_t* llrs, uint8_t* bits);
    std::vector<Metrics> segment_starts(const int8_t* llrs);
    void advance_segments(const int8_t* llrs, const std::vector<Metrics>& starts, size_t first,
                          size_t used, size_t steps);

    const Trellis trellis_;
    const size_t frame_bits_;
    LaneDecoder lanes_;
};

}  // namespace memrecode
