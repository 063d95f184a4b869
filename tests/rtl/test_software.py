import subprocess

import numpy as np
import pytest

from memrecode.model.costs.layout import Layout
from memrecode.model.data.words import WordFormat
from memrecode.model.families.tables.design import Design
from memrecode.model.receiver.mappings.named import paper_design
from memrecode.model.support.errors import ToolError
from memrecode.model.support.files import write_files
from memrecode.rtl.export.software import software_files
from memrecode.sim.verify_software import verify_software

PROGRAM = """
#include <stdio.h>
#include "my_tables.h"
#include "my_tables.h"
int main(void) {
    unsigned long long word, cells;
    printf("%d %d %d %d\\n", MY_WORD_BITS, MY_TABLE_BITS, MY_LABEL_BITS, MY_CELLS);
    while (scanf("%llu %llu", &word, &cells) == 2)
        printf("%llu %llu\\n", 0ull + my_encode(word), 0ull + my_decode(cells));
    return 0;
}
"""


def random_design(bits, table_bits, label_bits):
    random = np.random.default_rng(bits)
    return Design(
        layout=Layout(WordFormat(bits), table_bits, label_bits),
        encode=random.integers(1 << label_bits, size=1 << table_bits),
        decode=random.integers(1 << table_bits, size=1 << label_bits),
    )


def write(design, folder):
    write_files({folder / name: text for name, text in software_files(design, "my").items()})


@pytest.mark.parametrize("language", ["c99", "c++11"])
@pytest.mark.parametrize("widths", [(3, 3, 3), (8, 8, 9), (16, 5, 5), (32, 12, 13), (32, 1, 13)])
def test_the_c_header_computes_what_the_model_does(widths, language, tmp_path):
    design = random_design(*widths)
    write(design, tmp_path)
    (tmp_path / "main.c").write_text(PROGRAM)
    flags = ["-x", language[:-2], f"-std={language}", "-Wall", "-Wextra", "-pedantic", "-Werror"]
    subprocess.run(["c++", *flags, "main.c", "-o", "main"], cwd=tmp_path, check=True)

    # Bits above the width are set too: they must be ignored, and never index past a table.
    words, cells = np.random.default_rng(0).integers(1 << 62, size=(2, 500))
    given = "".join(f"{word} {cell}\n" for word, cell in zip(words, cells, strict=True))
    printed = subprocess.check_output(tmp_path / "main", input=given, text=True).splitlines()
    assert printed[0] == " ".join(map(str, (*widths, design.layout.cells)))
    stored, loaded = np.loadtxt(printed[1:], dtype=np.int64).T
    assert np.array_equal(stored, design.store(words % (1 << widths[0])))
    assert np.array_equal(loaded, design.load(cells % (1 << design.layout.cells)))


def test_every_kinds_header_is_strict_c_and_agrees_with_the_model(scheme, tmp_path):
    write(scheme, tmp_path)
    (tmp_path / "main.c").write_text('#include "my_tables.h"\nint main(void) { return 0; }\n')
    flags = ["-x", "c", "-std=c99", "-Wall", "-Wextra", "-Wconversion", "-pedantic", "-Werror"]
    subprocess.run(["c++", *flags, "-fsyntax-only", "main.c"], cwd=tmp_path, check=True)
    verify_software(tmp_path, scheme, "my")


@pytest.mark.parametrize(
    ("name", "right", "wrong", "function"),
    [
        ("bch", "j < i", "j < i - 1", "decode"),
        ("masks", "^= 0x98u", "^= 0x18u", "encode"),
        ("mapped", "at < found", "at < 1", "encode_mapped"),
        ("range-masks", "value *= 2", "value += 2", "encode_mapped"),
    ],
)
def test_a_planted_fault_in_the_header_is_found(schemes, name, right, wrong, function, tmp_path):
    write(schemes[name], tmp_path)
    header = tmp_path / "my_tables.h"
    header.write_text(header.read_text().replace(right, wrong))
    with pytest.raises(ToolError, match=rf"my_tables.h has my_{function}\(\d+\) = "):
        verify_software(tmp_path, schemes[name], "my")


def test_only_an_llr_design_has_a_delta():
    assert "#define MY_DELTA 2458 " in software_files(paper_design(), "my")["my_tables.h"]
    assert "DELTA" not in software_files(random_design(3, 3, 3), "my")["my_tables.h"]


@pytest.mark.slow
def test_a_simulator_reads_the_hex_files_as_the_tables(tmp_path):
    design = random_design(8, 4, 5)
    write(design, tmp_path)
    (tmp_path / "top.v").write_text("""
        module top;
          reg [4:0] encode [0:15];
          reg [3:0] decode [0:31];
          integer i;
          initial begin
            $readmemh("my_encode.hex", encode);
            $readmemh("my_decode.hex", decode);
            for (i = 0; i < 16; i = i + 1) $display("%0d", encode[i]);
            for (i = 0; i < 32; i = i + 1) $display("%0d", decode[i]);
          end
        endmodule
    """)
    subprocess.run(["iverilog", "-g2005", "-o", "top", "top.v"], cwd=tmp_path, check=True)
    printed = subprocess.check_output(["vvp", "top"], cwd=tmp_path, text=True)
    assert printed.split() == [str(entry) for entry in (*design.encode, *design.decode)]
