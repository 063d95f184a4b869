"""The logic on the FPGA: the tester, and the serial link that controls it."""
