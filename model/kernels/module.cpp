// The extension's entry point. Each folder of kernels binds its own functions.
#include <nanobind/nanobind.h>

NB_MODULE(_memrecode, module) {
    module.doc() = "Compiled kernels of memrecode. Private: call them through `model`.";
}
