"""Pages, figures and tables, which are views of a study."""
