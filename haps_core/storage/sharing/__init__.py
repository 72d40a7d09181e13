"""The copy of a model for sharing, in which nothing rests on fewer than five patients."""
