"""The optimal motion (the paper's section 6), and its check at 1 kHz."""
