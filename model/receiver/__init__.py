"""The paper's radio receiver. The other folders know it only as a cost and a source."""
