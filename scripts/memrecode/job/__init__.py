"""The main job as a library: from data, faults and a memory to a verdict."""
