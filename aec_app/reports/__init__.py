"""Results as people keep them: traces, tables, figures and pages."""
