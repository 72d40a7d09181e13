"""The model file: its schema, its checks and its migrations."""
