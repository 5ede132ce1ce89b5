"""All compiled code: arrays in, arrays filled, no validation."""
