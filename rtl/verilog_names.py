"""Tidying the names in exported Verilog. The logic stays as it is."""

import re
from collections.abc import Sequence

_ESCAPED = re.compile(r"\\(\S+) ")
_WORD = re.compile(r"\w+")


def plain_names(verilog: str) -> str:
    r"""Give each escaped identifier a plain one that nothing else in the text has.

    Tools take the dots and brackets in such names for hierarchy and for bits: Yosys's ABC9 fails
    when it mistakes a wire named `a[0]` for a bit of `a`.

    >>> plain_names(r"assign \beat$2.data[0]  = \end  & \en$1  & en_1;")
    'assign beat_2__data_0 = end_ & en_1_ & en_1;'
    """
    taken = set(_WORD.findall(_ESCAPED.sub(" ", verilog)))
    names: dict[str, str] = {}
    for escaped in dict.fromkeys(_ESCAPED.findall(verilog)):
        name = re.sub(r"\W|^(?=\d)", "_", escaped.replace(".", "__").replace("]", ""))
        # A name that was escaped for no odd character is a keyword.
        while name in taken or name == escaped:
            name += "_"
        taken.add(name)
        names[escaped] = name
    return _ESCAPED.sub(lambda found: names[found[1]], verilog)


def with_ports_in_order(verilog: str, module: str, order: Sequence[str]) -> str:
    r"""List the ports of `module` as in `order`, after those that it leaves out (the clock's).

    >>> with_ports_in_order("module top(b, clk, a\n, rst);", "top", ["a", "b"]).split()
    ['module', 'top(', 'clk,', 'rst,', 'a,', 'b', ');']
    """
    places = {port: place for place, port in enumerate(order)}

    def header(found: re.Match[str]) -> str:
        ports = sorted(_WORD.findall(found[1]), key=lambda port: (places.get(port, -1), port))
        return f"module {module}(\n  " + ",\n  ".join(ports) + "\n);"

    return re.sub(rf"^module {module}\(([^)]*)\);", header, verilog, flags=re.MULTILINE)
