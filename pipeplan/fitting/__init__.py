"""Records in, fitted parameters out."""
