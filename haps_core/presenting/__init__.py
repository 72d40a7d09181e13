"""Results as sentences, figures, documents and exports. Nothing here fits a model."""
