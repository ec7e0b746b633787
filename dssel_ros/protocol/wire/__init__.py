"""Messages as bytes. docs/internals/wire-format.md specifies them."""
