"""Finding a user's edits in a reference model, and checking plans against them."""
