"""The paper's experiments, with pwsignal's solver beside the paper's. Only `plots` needs extras."""
