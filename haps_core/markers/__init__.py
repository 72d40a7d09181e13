"""What a record says about a patient's present state, and how well."""
