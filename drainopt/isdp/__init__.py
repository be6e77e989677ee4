"""The 1981 kernel: its grid, stages, levels and hydraulics, and what DPO and MOD share."""
