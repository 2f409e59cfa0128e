"""A model as mathematics, in LaTeX or Markdown, from the notation that its pieces declare."""
