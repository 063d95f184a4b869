// Clocks a design with the ports clk, rst, rx, tx and busy, and plays the USB-serial adapter
// between its UART and standard input, which is the master side of a pseudo-terminal.
//
// Usage: program CLOCKS_PER_BIT LIFELINE_FD
// It ends when the lifeline closes, and prints the number of clocks in which `busy` was high.

#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <deque>
#include <string>

#include "Vtop.h"

namespace {

constexpr int kFrameBits = 10;
constexpr int kResetClocks = 4;
constexpr int kStartUpClocks = 4096;  // for a design with a reset timer of its own
constexpr int kClocksPerPoll = 512;
constexpr int kQuietBits = 4 * kFrameBits;

// Sends its queue with no gaps. A bit need not last a whole number of clocks.
class Sender {
  public:
    explicit Sender(double clocks_per_bit) : clocks_per_bit_(clocks_per_bit) {}

    std::deque<uint8_t> queue;

    bool idle() const { return frame_ == 0 && queue.empty(); }

    bool tick() {
        if (frame_ != 0 && (time_ += 1) >= clocks_per_bit_) {
            time_ -= clocks_per_bit_;
            frame_ >>= 1;
        }
        if (frame_ == 0 && !queue.empty()) {
            frame_ = 1u << (kFrameBits - 1) | unsigned{queue.front()} << 1;
            queue.pop_front();
        }
        return frame_ == 0 || (frame_ & 1);
    }

  private:
    double clocks_per_bit_, time_ = 0;
    unsigned frame_ = 0;
};

// Samples each bit in its middle, and drops a byte that has no stop bit.
class Listener {
  public:
    explicit Listener(double clocks_per_bit) : clocks_per_bit_(clocks_per_bit) {}

    std::string heard;

    void tick(bool line) {
        if (bit_ == kFrameBits) {
            if (!line) bit_ = frame_ = time_ = 0;
        } else if (++time_ >= (bit_ + 0.5) * clocks_per_bit_) {
            frame_ |= line << bit_;
            if (++bit_ == kFrameBits && line) heard.push_back(static_cast<char>(frame_ >> 1));
        }
    }

  private:
    double clocks_per_bit_;
    int bit_ = kFrameBits, frame_ = 0, time_ = 0;
};

void clock(Vtop& top) {
    top.clk = 0;
    top.eval();
    top.clk = 1;
    top.eval();
}

}  // namespace

int main(int argc, char** argv) {
    if (argc != 3) return 2;
    const double clocks_per_bit = std::atof(argv[1]);
    pollfd watched[] = {{STDIN_FILENO, POLLIN, 0}, {std::atoi(argv[2]), POLLIN, 0}};
    fcntl(STDIN_FILENO, F_SETFL, O_NONBLOCK);

    Vtop top;
    top.rx = 1;
    for (int count = 0; count < kStartUpClocks; ++count) {
        top.rst = count < kResetClocks;
        clock(top);
    }

    Sender sender(clocks_per_bit);
    Listener listener(clocks_per_bit);
    unsigned long long busy_clocks = 0, quiet_clocks = 0;
    // Time stands still while nothing happens, so an idle board takes no CPU.
    while (poll(watched, 2, quiet_clocks > kQuietBits * clocks_per_bit ? -1 : 0) < 0 ||
           !watched[1].revents) {
        uint8_t bytes[4096];
        const ssize_t count = watched[0].revents ? read(STDIN_FILENO, bytes, sizeof bytes) : 0;
        if (count > 0) sender.queue.insert(sender.queue.end(), bytes, bytes + count);
        for (int tick = 0; tick < kClocksPerPoll; ++tick) {
            top.rx = sender.tick();
            clock(top);
            listener.tick(top.tx);
            busy_clocks += top.busy;
            quiet_clocks = sender.idle() && top.tx && !top.busy ? quiet_clocks + 1 : 0;
        }
        // Like an adapter's, this buffer overflows if the host does not read.
        if (!listener.heard.empty()) {
            [[maybe_unused]] const ssize_t taken =
                write(STDIN_FILENO, listener.heard.data(), listener.heard.size());
            listener.heard.clear();
        }
    }
    top.final();
    std::printf("%llu\n", busy_clocks);
}
