"""Dynamic programming over an elimination order, for programs whose terms are local."""
