"""The paper's recoding tables, and the conventional number formats."""
