#include "link/decoder.hpp"

namespace memrecode {
namespace {

// Past this, the decisions of a vector of whole frames would take tens of megabytes.
constexpr size_t longest_whole_frame = 8192;
constexpr size_t segment_steps = 512;

}  // namespace

Decoder::Decoder(const Trellis& trellis, const InstructionSet& set, int llr_limit,
                 size_t frame_bits)
    : trellis_(trellis),
      frame_bits_(frame_bits),
      lanes_(trellis, set, llr_limit, segmented() ? segment_steps : frame_bits) {}

bool Decoder::segmented() const { return frame_bits_ > longest_whole_frame; }

void Decoder::decode(const int8_t* llrs, size_t frames, uint8_t* bits) {
    const size_t stride = trellis_.llr_count(frame_bits_);
    for (size_t frame = 0; frame < frames; frame += frames_at_once()) {
        const int8_t* in = llrs + frame * stride;
        uint8_t* out = bits + frame * frame_bits_;
        if (segmented()) {
            decode_in_segments(in, out);
            continue;
        }
        const size_t used = std::min(frames_at_once(), frames - frame);
        lanes_.open(in, stride, used);
        lanes_.advance(in + trellis_.llr_count(0), stride, used, frame_bits_);
        lanes_.trace_back(0, used, 0, out);
    }
}

// With the metrics at each segment's start, its decisions can be found again when the traceback
// gets there. So a long frame needs about a byte per bit, and no path is ever cut short.
void Decoder::decode_in_segments(const int8_t* llrs, uint8_t* bits) {
    const std::vector<Metrics> starts = segment_starts(llrs);
    size_t end = starts.size() - 1;
    advance_segments(llrs, starts, end, 1, frame_bits_ - end * segment_steps);
    unsigned state = lanes_.trace_back(0, 1, 0, bits + end * segment_steps);
    while (end) {
        const size_t used = std::min(lanes_.lanes(), end), first = end - used;
        advance_segments(llrs, starts, first, used, segment_steps);
        for (size_t lane = used; lane--;)
            state = lanes_.trace_back(lane, 1, state, bits + (first + lane) * segment_steps);
        end = first;
    }
}

// Segments run side by side from guessed metrics, and each one's result is the next one's new
// guess. A start is certain once it is the result of a certain start. Metrics soon forget where
// they began, so two rounds usually settle every lane; at worst, each round settles one.
std::vector<Metrics> Decoder::segment_starts(const int8_t* llrs) {
    const size_t last = (frame_bits_ - 1) / segment_steps;
    std::vector<Metrics> starts(last + 1, Metrics(trellis_.states));
    lanes_.open(llrs, 0, 1);
    starts[0] = lanes_.metrics(0);
    for (size_t certain = 0; certain < last;) {
        const size_t first = certain, used = std::min(lanes_.lanes(), last - first);
        advance_segments(llrs, starts, first, used, segment_steps);
        bool began_right = true;
        for (size_t lane = 0; lane < used; ++lane) {
            Metrics result = lanes_.metrics(lane);
            Metrics& next = starts[first + lane + 1];
            certain += began_right;
            began_right = began_right && result == next;
            next = std::move(result);
        }
    }
    return starts;
}

void Decoder::advance_segments(const int8_t* llrs, const std::vector<Metrics>& starts, size_t first,
                               size_t used, size_t steps) {
    for (size_t lane = 0; lane < used; ++lane) lanes_.set_metrics(lane, starts[first + lane]);
    lanes_.advance(llrs + trellis_.llr_count(first * segment_steps),
                   segment_steps * trellis_.outputs, used, steps);
}

}  // namespace memrecode
