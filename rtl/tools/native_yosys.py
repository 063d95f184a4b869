"""A program that runs `script.ys` in each folder that it is given, and logs to `yosys.log` there.

Yosys ends its process at an error, and numbers its names across designs. So each script gets a
forked process, which also spares it the library's loading time.
"""

import ctypes
import os
import sys


def main(folders: list[str]) -> int:
    from pyosys import libyosys

    libc = ctypes.CDLL(None)
    for folder in folders:
        if child := os.fork():
            if os.waitpid(child, 0)[1]:
                return 1
            continue
        os.chdir(folder)
        log = os.open("yosys.log", os.O_WRONLY | os.O_CREAT | os.O_TRUNC)
        for stream in (1, 2):
            os.dup2(log, stream)
        libyosys.run_pass("script script.ys", libyosys.Design())
        # Python's own exit would take longer than most scripts.
        libc.fflush(None)
        os._exit(0)
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
