"""A first config, drafted from the operator's own tables."""
