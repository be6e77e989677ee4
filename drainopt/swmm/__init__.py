"""All that knows SWMM: its files, EPA's engine, the export, and the designs that the engine steers."""
