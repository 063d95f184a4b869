// Pumps the beats of a file through a block's AXI4-Stream ports, and records what comes out.
// A beat is 32 bits: tdata, with tlast in the top bit. Prints the clocks that the input took.
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <random>

#include "Vtop.h"

namespace {

constexpr uint32_t LAST = 1u << 31;
constexpr uint64_t QUIET_CLOCKS = 10000;  // with no beat for this long, the run is over

// Mostly single clocks off, and now and then long enough to fill or drain every buffer.
class Pauses {
public:
    Pauses(bool enabled, uint32_t seed) : enabled_(enabled), random_(seed) {}

    bool running() {
        if (!enabled_) return true;
        if (remaining_ > 0) return --remaining_ == 0;
        const uint32_t draw = random_();
        if (draw % 16384 == 0) remaining_ = random_() % (QUIET_CLOCKS / 2);
        return draw % 8 != 0;
    }

private:
    bool enabled_;
    std::mt19937 random_;
    uint64_t remaining_ = 0;
};

void rising_edge(Vtop& block) {
    block.clk = 1;
    block.eval();
    block.clk = 0;
}

}  // namespace

int main(int argc, char** argv) {
    std::FILE* input = argc == 4 ? std::fopen(argv[1], "rb") : nullptr;
    std::FILE* output = input ? std::fopen(argv[2], "wb") : nullptr;
    if (!output) {
        std::fputs("error: expected an input file, an output file, and 1 for pauses or 0\n", stderr);
        return 2;
    }
    Pauses sender(std::atoi(argv[3]), 1), reader(std::atoi(argv[3]), 2);

    Vtop block;
    block.rst = 1;
    block.eval();
    rising_edge(block);
    block.rst = 0;

    uint32_t beat = 0;
    uint64_t first_sent = 0, last_sent = 0, sent = 0, received = 0;
    // A block that gives more beats than it got has failed, and might never stop.
    for (uint64_t clock = 0, quiet = 0; quiet < QUIET_CLOCKS && received <= sent; ++clock, ++quiet) {
        if (!block.s_axis_tvalid && sender.running() && std::fread(&beat, 4, 1, input) == 1) {
            block.s_axis_tvalid = 1;
            block.s_axis_tdata = beat & ~LAST;
            block.s_axis_tlast = beat >> 31;
        }
        block.m_axis_tready = reader.running();
        block.eval();
        const bool taken = block.s_axis_tvalid && block.s_axis_tready;
        if (block.m_axis_tvalid && block.m_axis_tready) {
            const uint32_t given = block.m_axis_tdata | (block.m_axis_tlast ? LAST : 0);
            std::fwrite(&given, 4, 1, output);
            ++received;
            quiet = 0;
        }
        rising_edge(block);
        if (taken) {
            block.s_axis_tvalid = 0;
            if (sent++ == 0) first_sent = clock;
            last_sent = clock;
            quiet = 0;
        }
    }
    std::printf("%llu\n", static_cast<unsigned long long>(last_sent - first_sent));
    return std::fclose(output) != 0;
}
