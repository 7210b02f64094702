"""Whether a new or changed station may go on the air, and with what antenna."""
