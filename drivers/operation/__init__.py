"""Operating an instrument of any model: planning, connecting, measuring, recovering and tracing."""
