// The link's kernels as Python functions. The caller provides the arrays for the results.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include "link/chain.hpp"

namespace nb = nanobind;
using namespace nb::literals;

namespace memrecode {
namespace {

template <typename T, size_t Dimensions>
using Array = nb::ndarray<T, nb::ndim<Dimensions>, nb::c_contig, nb::device::cpu>;

void require(bool holds, const char* message) {
    if (!holds) throw std::invalid_argument(message);
}

int largest_magnitude(const int8_t* llrs, size_t count) {
    // Unsigned, because SSE2 has no minimum of signed bytes.
    uint8_t lowest = 128, highest = 128;
    for (size_t i = 0; i < count; ++i) {
        const uint8_t offset = llrs[i] + 128;
        lowest = std::min(lowest, offset);
        highest = std::max(highest, offset);
    }
    return std::max(128 - lowest, highest - 128);
}

void viterbi(const std::vector<unsigned>& generators, const std::string& set,
             Array<const int8_t, 2> llrs, Array<uint8_t, 2> bits) {
    const Trellis trellis(generators);
    const size_t frames = bits.shape(0), length = bits.shape(1);
    require(length && llrs.shape(0) == frames && llrs.shape(1) == trellis.llr_count(length),
            "the LLRs and the bits do not have matching shapes");
    nb::gil_scoped_release unlocked;
    Decoder decoder(trellis, instruction_set(set), largest_magnitude(llrs.data(), llrs.size()),
                    length);
    decoder.decode(llrs.data(), frames, bits.data());
}

void simulate(const std::vector<unsigned>& generators, bool repeated, const std::string& set,
              Array<const int8_t, 1> levels, Array<const uint64_t, 3> thresholds,
              Array<const int64_t, 1> stuck_places, Array<const int64_t, 1> stuck_kinds,
              uint64_t slots, uint64_t key, uint64_t first_frame, size_t frame_bits,
              Array<int64_t, 1> errors) {
    const LlrTables tables{levels.data(),
                           levels.size(),
                           thresholds.data(),
                           stuck_places.data(),
                           stuck_kinds.data(),
                           stuck_kinds.size(),
                           slots};
    const size_t kinds = thresholds.shape(0);
    require(frame_bits && slots && levels.size() && kinds >= 2 && thresholds.shape(1) == 2 &&
                thresholds.shape(2) == levels.size() && stuck_places.size() == stuck_kinds.size() &&
                std::all_of(tables.stuck_kinds, tables.stuck_kinds + tables.stuck_count,
                            [&](size_t kind) { return kind < kinds; }),
            "the LLR tables do not have matching shapes");
    const Batch batch{key, first_frame, errors.size(), frame_bits};
    nb::gil_scoped_release unlocked;
    if (generators.empty())
        simulate_uncoded(tables, batch, repeated, errors.data());
    else
        simulate_coded(tables, batch, Trellis(generators), instruction_set(set), errors.data());
}

std::vector<std::string> instruction_set_names() {
    std::vector<std::string> names;
    for (const auto& set : instruction_sets()) names.push_back(set.name);
    return names;
}

}  // namespace
}  // namespace memrecode

void bind_link(nb::module_& module) {
    module.def("instruction_sets", &memrecode::instruction_set_names);
    module.def("viterbi", &memrecode::viterbi, "generators"_a, "instruction_set"_a, "llrs"_a,
               "bits"_a.noconvert());
    module.def("simulate", &memrecode::simulate, "generators"_a, "repeated"_a, "instruction_set"_a,
               "levels"_a, "thresholds"_a, "stuck_places"_a, "stuck_kinds"_a, "slots"_a, "key"_a,
               "first_frame"_a, "frame_bits"_a, "errors"_a.noconvert());
}
