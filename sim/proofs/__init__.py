"""Formal proofs about the emitted Verilog, by induction with the SAT solver in Yosys."""
