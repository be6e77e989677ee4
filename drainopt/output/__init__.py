"""A design as a schedule, data, drawings or a report."""
