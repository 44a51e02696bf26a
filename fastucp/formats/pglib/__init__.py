"""The pglib-uc benchmark format of the IEEE PES task force. docs/formats.md gives the mapping."""
